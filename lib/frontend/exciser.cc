// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/exciser.h"
#include "dsp/sample_ops.h"
#include "dsp/vector_ops.h"
#include <algorithm>
#include <cstring>
#include <numeric>
#include <utility>

namespace gr::aerocpm {
namespace {

constexpr std::int64_t group_samples = sample_buffer::group;

//! While bypassed, the exciser examines one frame in this many, for about 1% of a receiver's time.
constexpr int probe_hops = 48;
//! A frame is also examined if its power is this many times an earlier frame's.
constexpr float probe_rise = 1.25F;

//! After a step, 1 / brief_share of a frame is examined first, so a burst's start is not held long.
constexpr std::int64_t brief_share = 8;

//! A keyed interferer comes back, so each frame with interference keeps the exciser active for
//! `hang_per_frame` more frames, up to `longest_hang`.
constexpr int hang_per_frame = 4, longest_hang = 256;

//! A steady tone is subtracted directly in this many hops between two frames of the STFT.
constexpr int cancelled_hops = 23;

//! A steady tone at +20 dB covers fewer cells than this, so only wider peaks may be keyed tones. A
//! keyed tone still has most of its power within this many cells.
constexpr std::ptrdiff_t steady_cells = 6;
//! At most this many peaks in a frame are tried as keyed tones, which bounds the CPU time.
constexpr std::size_t most_continued = 3;

//! The subtraction is checked in this many sections of a frame, and may raise a section's power by
//! at most the factor `most_rise`.
constexpr std::size_t checked_sections = 32;
constexpr float most_rise = 3;

float energy_in(sample_buffer& buffer, std::int64_t start, std::int64_t count)
{
    float energy = 0;
    const float* const energies = buffer.energies(start);
#pragma omp simd reduction(+ : energy)
    for (std::int64_t g = 0; g < count / group_samples; ++g)
        energy += energies[g];
    return energy;
}

void subtract_from(cfloat* samples, span<const cfloat> part)
{
    blend({ samples, part.size() }, 1, part.data(), -1, samples);
}

} // namespace

exciser::exciser(const wanted_signal& wanted)
    : d_spectrum(wanted.frame),
      d_detector(wanted, d_spectrum),
      d_continuation(wanted.frame),
      d_size(static_cast<std::int64_t>(d_spectrum.size())),
      d_taper(static_cast<std::int64_t>(d_spectrum.taper())),
      d_hop(d_size - d_taper),
      d_next_check(d_hop),
      d_added(wanted.frame),
      d_continued(wanted.frame),
      d_cleaned(wanted.frame / checked_sections),
      d_energies(d_cleaned.size() / group_samples)
{
}

void exciser::activate()
{
    d_mode = mode::active;
    d_frame = d_done - d_taper; // The first samples then lie in the window's flat part.
    d_hang = 0;
}

void exciser::bypass()
{
    d_mode = mode::bypassed;
    d_next_check = d_done + d_size;
    d_checks = probe_hops;
}

void exciser::end_stream()
{
    if (d_mode == mode::bypassed || (d_mode == mode::active && d_frame == d_done && d_hang <= 0)) {
        d_mode = mode::bypassed;
        d_next_check = INT64_MAX;
    }
}

bool exciser::step(sample_buffer& buffer,
                   std::int64_t end,
                   std::deque<std::int64_t>& steps,
                   interference_log& log)
{
    while (!steps.empty() && steps.front() < d_done)
        steps.pop_front();
    switch (d_mode) {
    case mode::bypassed:
        return pass(buffer, end, steps);
    case mode::after_step:
        return look_after_step(buffer, end);
    default:
        return excise(buffer, end, log);
    }
}

bool exciser::pass(sample_buffer& buffer, std::int64_t end, std::deque<std::int64_t>& steps)
{
    if (d_done == d_next_check) {
        probe(buffer);
        return true;
    }
    if (!steps.empty() && steps.front() == d_done) {
        steps.pop_front();
        d_mode = mode::after_step;
        return true;
    }
    const std::int64_t stop = std::min({ end, d_next_check, steps.empty() ? end : steps.front() });
    return std::exchange(d_done, stop) != stop;
}

void exciser::probe(sample_buffer& buffer)
{
    d_next_check += d_hop;
    const float energy = energy_in(buffer, d_done - d_hop, d_hop);
    if (++d_checks < probe_hops && energy <= probe_rise * d_energy) {
        d_energy = std::min(d_energy, energy);
        return;
    }
    d_checks = 0;
    d_energy = energy;
    d_spectrum.measure(buffer.read(d_done - d_size, d_size));
    if (const auto found = d_detector.detect(d_spectrum); found.removes || found.undecided)
        activate();
}

bool exciser::look_after_step(sample_buffer& buffer, std::int64_t end)
{
    const std::int64_t length = d_size / brief_share;
    if (d_done + length > end)
        return false;
    d_spectrum.measure_briefly({ buffer.at(d_done), static_cast<std::size_t>(length) });
    if (d_detector.suspects(d_spectrum))
        activate();
    else
        bypass();
    return true;
}

//! Returns the windowed interference in the frame that the detector has just examined.
span<cfloat> exciser::interference_in(const cfloat* frame)
{
    const std::vector<spectral_peak>& peaks = d_detector.peaks();
    const span<const float> power = d_spectrum.power();
    bool keyed = false;
    for (std::size_t i = 0; i < std::min(peaks.size(), most_continued); ++i)
        if (peaks[i].end - peaks[i].first > steady_cells &&
            peaks[i].excess < steady_cells * circular(power, peaks[i].top))
            keyed = d_continuation.add(frame, d_spectrum, peaks[i], d_added) || keyed;
    if (!keyed)
        return d_spectrum.removed_by(d_detector.gains());

    blend(d_added, 1, frame, 1, d_continued.data());
    d_spectrum.measure(d_continued.data());
    d_detector.narrow(d_spectrum);
    const span<cfloat> both = d_spectrum.removed_by(d_detector.gains());
    weigh(d_added.data(), d_spectrum.window(), d_added.data());
    subtract_from(both.data(), d_added);
    std::fill(d_added.begin(), d_added.end(), cfloat());
    return both;
}

/* Subtracts by overlap-add, up to the next frame's start. Returns the ranges that have changed.
 *
 * A notch rings before and after the interferer's edges, which can swamp a far weaker burst. So a
 * section whose power would rise is left unchanged, as are blanked samples and silence. */
std::vector<exciser::sample_range> exciser::subtract(sample_buffer& buffer,
                                                     span<const cfloat> interference)
{
    std::vector<sample_range> changed;
    const auto length = static_cast<std::int64_t>(d_cleaned.size());
    for (std::int64_t start = d_done; start < d_frame + d_hop; start += length) {
        const std::int64_t offset = start - d_frame;
        const bool overlaps = offset < static_cast<std::int64_t>(d_overlap.size());
        if (interference.empty() && !overlaps)
            break;
        blend({ buffer.at(start), d_cleaned.size() },
              1,
              interference.empty() ? &d_overlap[offset] : &interference[offset],
              -1,
              d_cleaned.data());
        if (overlaps && !interference.empty())
            subtract_from(d_cleaned.data(), { &d_overlap[offset], d_cleaned.size() });
        group_energies(d_cleaned.data(), group_samples, d_energies);

        float* const energies = buffer.energies(start);
        if (std::accumulate(d_energies.begin(), d_energies.end(), 0.0F) >
            most_rise * std::accumulate(energies, energies + d_energies.size(), 0.0F))
            continue;
        cfloat* const samples = buffer.at(start);
        for (std::size_t g = 0; g < d_energies.size(); ++g)
            if (energies[g] > 0) {
                std::memcpy(samples + g * group_samples,
                            &d_cleaned[g * group_samples],
                            group_samples * sizeof(cfloat));
                energies[g] = d_energies[g];
            }
        if (changed.empty() || changed.back().second != start)
            changed.emplace_back(start, start);
        changed.back().second += length;
    }
    d_overlap.assign(interference.empty() ? interference.end() : interference.begin() + d_hop,
                     interference.end());
    return changed;
}

void exciser::watch_for_tone(span<const cfloat> interference)
{
    const std::vector<spectral_peak>& peaks = d_detector.peaks();
    if (peaks.size() != 1 || d_detector.has_neighbour())
        return d_tone.forget();
    constexpr auto width = static_cast<std::ptrdiff_t>(frame_spectrum::cell_bins);
    const span<const cfloat> bins = d_spectrum.bins();
    std::ptrdiff_t top = peaks[0].top * width;
    for (std::ptrdiff_t bin = top - 1, last = top + width; bin <= last; ++bin)
        top = std::norm(circular(bins, bin)) > std::norm(circular(bins, top)) ? bin : top;
    const double bin_width = 1 / static_cast<double>(d_size);
    d_tone.observe(interference.subspan(d_taper, d_hop - d_taper),
                   d_frame + d_taper,
                   { static_cast<double>(top) * bin_width,
                     bin_width,
                     d_detector.floor_at(peaks[0]),
                     peaks[0].end - peaks[0].first });
}

/*! Returns false if the next frame needs the STFT: it has blanked samples, or more than the tone.
 *
 * The tone must also last through the frame's falling taper, because its prediction may be
 * subtracted there. */
bool exciser::cancel_tone(sample_buffer& buffer, interference_log& log)
{
    if (!d_tone.is_steady())
        return false;
    const float* const energies = buffer.energies(d_done);
    const float usual_energy = energy_in(buffer, d_done - d_hop, d_hop) /
                               static_cast<float>(d_hop) * static_cast<float>(d_size);
    const float least_energy = energy_in(buffer, d_done, d_size) - probe_rise * usual_energy;
    if (d_cancelled == cancelled_hops ||
        std::count(energies, energies + d_hop / group_samples, 0.0F) > 0 ||
        !d_tone.cancel({ buffer.at(d_done), d_spectrum.size() }, d_hop, d_done, least_energy)) {
        // The next frame needs what the frame before it would have left in its rising taper.
        if (std::exchange(d_cancelled, 0) > 0)
            d_tone.predict(d_done, d_spectrum.window().subspan(d_hop), d_overlap);
        return false;
    }
    ++d_cancelled;
    buffer.update_energies(d_done, d_done + d_hop);
    const std::int64_t start = d_done + d_taper / 2;
    log.note_frame(d_spectrum.power(), d_detector.gains(), start, start + d_hop);
    d_done = d_frame += d_hop;
    return true;
}

bool exciser::excise(sample_buffer& buffer, std::int64_t end, interference_log& log)
{
    if (d_frame + d_size > end)
        return false;
    if (cancel_tone(buffer, log))
        return true;
    const cfloat* const frame = buffer.read(d_frame, d_size);
    d_spectrum.measure(frame);
    const auto found = d_detector.detect(d_spectrum);
    if (found.removes) {
        // A frame counts from the middle of one taper to the middle of the other.
        const std::int64_t start = std::max(d_frame + d_taper / 2, d_done);
        const std::int64_t stop = d_frame + d_hop + d_taper / 2;
        log.note_frame(d_spectrum.power(), d_detector.gains(), start, stop);
        const span<const cfloat> interference = interference_in(frame);
        watch_for_tone(interference);
        for (const auto& [from, to] : subtract(buffer, interference))
            if (to > start)
                buffer.removed.excised.push_back(excised_span::of(
                    std::max(from, start), to == d_frame + d_hop ? stop : to, d_detector.gains()));
        d_hang = std::min(d_hang + hang_per_frame, longest_hang);
    } else {
        d_tone.forget();
        subtract(buffer, {});
    }
    d_done = d_frame += d_hop;
    if (!found.removes && !found.undecided && d_hang-- <= 0)
        bypass();
    return true;
}

} // namespace gr::aerocpm
