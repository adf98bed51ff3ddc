// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/interference_log.h"
#include "dsp/vector_ops.h"
#include "frontend/frame_spectrum.h"
#include "stream/link_meter.h"

namespace gr::aerocpm {
namespace {

constexpr std::size_t most_records = 16, most_reported = 8;

//! Fewer than `least_sightings` may be a burst's edge, unless they cover this share of the stream.
constexpr int least_sightings = 3;
constexpr double least_time_share = 0.3;

//! The least reported power of pulses and of other interferers, over the wanted signal's. Weaker
//! ones may be the signal's own pilots in a fading channel, or parts of a neighbour's skirts.
constexpr double least_pulse = 8, least_level = 0.01;

//! What is left of a keyed interferer's edge after excision lasts up to this many samples.
constexpr std::int64_t longest_edge = 48;

//! A cell with a lower gain belongs to an interferer.
constexpr float removed_gain = 0.5F;
//! An interferer's width leaves out this share of its power on each side.
constexpr double tail_share = 0.005;
//! The window makes a tone up to this many cells wide.
constexpr double tone_cells = 3.5;

//! An interferer is still on if it was seen within this time, or within twice its longest pause.
constexpr double recent_s = 0.1;

} // namespace

interference_log::record& interference_log::record_near(const sighting& seen, double resolution)
{
    const auto apart = [&](const record& each) {
        return std::abs(std::remainder(each.latest.frequency - seen.frequency, 1.0)) -
               std::max(each.width / each.energy, seen.width) / 2;
    };
    const auto nearest =
        std::min_element(d_records.begin(), d_records.end(), [&](const record& a, const record& b) {
            return apart(a) < apart(b);
        });
    if (nearest != d_records.end() && apart(*nearest) <= resolution)
        return *nearest;
    if (d_records.size() == most_records)
        d_records.erase(std::min_element(
            d_records.begin(), d_records.end(), [](const record& a, const record& b) {
                return a.latest.end < b.latest.end;
            }));
    return d_records.emplace_back();
}

void interference_log::add(record& to, sighting seen) const
{
    seen.start += d_earlier;
    seen.end += d_earlier;
    if (to.count > 0 && seen.start < to.latest.end)
        return; // A second sighting in the same frame is a sidelobe.
    const auto samples = static_cast<double>(seen.end - seen.start);
    const double energy = seen.power * samples;
    to.longest_gap = std::max(to.longest_gap, to.count > 0 ? seen.start - to.latest.end : 0);
    to.energy += energy;
    to.power += energy * seen.power;
    to.width += energy * seen.width;
    to.samples += samples;
    ++to.count;
    to.as_tone += seen.width == 0 ? 1 : 0;
    // A frame in which the interferer was on only briefly gives a poor frequency.
    if (2 * seen.power < to.power / to.energy)
        seen.frequency = to.latest.frequency;
    to.latest = seen;
}

void interference_log::note_pulse(span<const cfloat> pulse, std::int64_t start, blanker_place place)
{
    cfloat turning = 0;
    for (std::size_t i = 1; i < pulse.size(); ++i)
        turning += pulse[i] * std::conj(pulse[i - 1]);
    const double total = energy(pulse) + 1e-37;
    // For a flat spectrum of width w, adjacent samples correlate by about 1 - (pi w)^2 / 6.
    const double width = std::sqrt(6 * std::max(1 - std::abs(turning) / total, 0.0)) / pi;
    const auto length = static_cast<std::int64_t>(pulse.size());
    d_blanked += static_cast<double>(length);
    if (place == before_exciser || length > longest_edge ||
        start > d_excised_until + static_cast<std::int64_t>(d_wanted.frame))
        add(d_pulses[place],
            { std::arg(turning) / (2 * pi),
              width,
              total / static_cast<double>(length),
              true,
              start,
              start + length });
}

void interference_log::note_frame(span<const float> power,
                                  span<const float> gains,
                                  std::int64_t start,
                                  std::int64_t end)
{
    const auto cells = static_cast<std::ptrdiff_t>(gains.size());
    const double cell_width = 1 / static_cast<double>(cells);
    const auto removed = [&](std::ptrdiff_t cell) {
        return circular(power, cell) * (1 - circular(gains, cell));
    };
    std::ptrdiff_t origin = 0; // The scan starts at a cell outside any interferer.
    while (origin < cells && gains[origin] < removed_gain)
        ++origin;

    d_excised_until = end;
    std::vector<sighting> seen;
    for (std::ptrdiff_t first = origin; first < origin + cells; ++first) {
        if (circular(gains, first) >= removed_gain)
            continue;
        std::ptrdiff_t last = first;
        double total = 1e-37;
        double moment = 0;
        for (std::ptrdiff_t cell = first;
             cell < origin + cells && cell - last <= 2 + (last - first) / 16;
             ++cell) {
            last = circular(gains, cell) < removed_gain ? cell : last;
            total += removed(cell);
            moment += removed(cell) * static_cast<double>(cell);
            d_excised +=
                (1 - circular(gains, cell)) * cell_width * static_cast<double>(end - start);
        }
        std::ptrdiff_t low = first;
        std::ptrdiff_t high = last;
        for (double tail = removed(low); tail < tail_share * total && low < high;
             tail += removed(low))
            ++low;
        for (double tail = removed(high); tail < tail_share * total && low < high;
             tail += removed(high))
            --high;
        const auto width = static_cast<double>(high - low + 1);
        seen.push_back({ frequency_of(moment / total, cells),
                         width > tone_cells ? width * cell_width : 0,
                         total,
                         false,
                         start,
                         end });
        first = last;
    }
    std::sort(
        seen.begin(), seen.end(), [](const auto& a, const auto& b) { return a.power > b.power; });
    // Peaks with less than this share of the strongest peak's power are mostly its sidelobes.
    constexpr double least_share = 3e-3;
    for (std::size_t i = 0;
         i < std::min(seen.size(), most_reported) && seen[i].power > least_share * seen[0].power;
         ++i)
        add(record_near(seen[i], tone_cells * cell_width), seen[i]);
}

std::optional<interferer> interference_log::describe(const record& each,
                                                     std::int64_t position,
                                                     double sample_rate,
                                                     double reference) const
{
    const double power = each.power / each.energy;
    const bool is_brief =
        each.count < least_sightings && each.samples < least_time_share * samples_at(position);
    if (is_brief || power < (each.latest.pulsed ? least_pulse : least_level) * reference)
        return {};
    const double width = each.width / each.energy;
    // A tone looks wide in the frames in which it is keyed or blanked.
    const bool is_tone = !each.latest.pulsed && 3 * each.as_tone > each.count;
    const bool outside =
        d_wanted.max_offset && std::abs(each.latest.frequency) > d_wanted.bandwidth / 2;
    const double silent = samples_at(position) - static_cast<double>(each.latest.end);
    interferer next;
    next.kind = each.latest.pulsed ? "pulses" : is_tone ? "tone" : outside ? "neighbour" : "band";
    next.frequency_hz = each.latest.frequency * sample_rate;
    next.width_hz = is_tone ? 0 : width * sample_rate;
    next.level_db = decibels(power / (reference + 1e-37));
    next.time_share = std::min(each.samples / samples_at(position), 1.0);
    next.active = silent <= std::max({ recent_s * sample_rate,
                                       2.0 * static_cast<double>(each.longest_gap),
                                       2.0 * static_cast<double>(d_wanted.frame) });
    return next;
}

std::vector<interferer>
interference_log::report(std::int64_t position, double sample_rate, double reference) const
{
    std::vector<interferer> found;
    const auto list = [&](const record& each) {
        if (const auto described = describe(each, position, sample_rate, reference))
            found.push_back(*described);
    };
    std::for_each(d_records.begin(), d_records.end(), list);
    list(*std::max_element(d_pulses.begin(), d_pulses.end(), [](const record& a, const record& b) {
        return a.energy < b.energy;
    }));
    std::stable_sort(found.begin(), found.end(), [](const auto& a, const auto& b) {
        return a.level_db > b.level_db;
    });
    found.resize(std::min(found.size(), most_reported));
    return found;
}

} // namespace gr::aerocpm
