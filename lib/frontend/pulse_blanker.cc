// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/pulse_blanker.h"
#include "dsp/vector_ops.h"
#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

constexpr std::int64_t group = sample_buffer::group;

//! The level averages about four updates, which is longer than the fading along a chirp.
constexpr float level_gain = 0.25F;

//! A pulse has ended at a group below this share of the threshold.
constexpr float pulse_end_share = 0.5F;

//! Returns the sum and the maximum of 16 values, in four lanes that the compiler vectorises.
std::pair<float, float> sum_and_peak(const float* x)
{
    std::array<float, 4> sums{};
    std::array<float, 4> peaks{};
#pragma omp simd
    for (std::size_t i = 0; i < 4; ++i) {
        const auto larger = [](float a, float b) { return a > b ? a : b; };
        sums[i] = (x[i] + x[i + 4]) + (x[i + 8] + x[i + 12]);
        peaks[i] = larger(larger(x[i], x[i + 4]), larger(x[i + 8], x[i + 12]));
    }
    return { (sums[0] + sums[2]) + (sums[1] + sums[3]),
             std::max(std::max(peaks[0], peaks[2]), std::max(peaks[1], peaks[3])) };
}

} // namespace

pulse_blanker::pulse_blanker(blanker_place place, float ratio, const wanted_signal& wanted)
    : d_place(place),
      d_ratio(ratio),
      d_wanted_edge(wanted.bandwidth / 2 + wanted.max_offset.value_or(1)),
      d_longest(static_cast<std::int64_t>(wanted.longest_pulse) / group),
      d_after(std::max(level_groups, 2 * d_longest))
{
}

/*! A neighbour that swings in and out of the sampled band looks like pulses, which the exciser can
 * remove at no cost. Such a jump is narrow, so each sample predicts the next. */
bool pulse_blanker::is_out_of_band(span<const cfloat> jump) const
{
    constexpr float least_correlation = 0.7F;
    const cfloat turn = correlate(jump.subspan(1), jump.data());
    return std::abs(turn) > least_correlation * energy(jump) &&
           std::abs(std::arg(turn)) > 2 * pi * d_wanted_edge;
}

void pulse_blanker::set_level(float energy)
{
    d_level = energy;
    d_recent_count = 0;
}

//! Advances to the next jump in power, or to `end`.
void pulse_blanker::pass(sample_buffer& buffer, std::int64_t end)
{
    const float* energy = buffer.energies(d_done);
    const float* const last = energy + (end - d_done) / group;
    const auto updated = [](float level, float sum) {
        return (1 - level_gain) * level + level_gain / level_groups * sum;
    };
    while (energy < last) {
        float level = d_level;
        for (; d_recent_count == 0 && last - energy >= level_groups; energy += level_groups) {
            const auto [sum, peak] = sum_and_peak(energy);
            if (peak > d_ratio * level)
                break;
            level = updated(level, sum);
        }
        d_level = level;
        for (; energy < last && d_recent_count < level_groups && *energy <= d_ratio * level;
             ++energy)
            d_recent[d_recent_count++] = *energy;
        if (d_recent_count < level_groups)
            break;
        set_level(updated(level, sum_and_peak(d_recent.data()).first));
    }
    d_done += (energy - buffer.energies(d_done)) * group;
}

//! Blanks a jump as a pulse, or accepts it as a new level. Returns false if it needs more samples.
bool pulse_blanker::decide_jump(sample_buffer& buffer, std::int64_t end, interference_log& log)
{
    const float* const energy = buffer.energies(d_done);
    const std::int64_t available = (end - d_done) / group;
    std::int64_t length = 1;
    while (length <= d_longest && length < available &&
           energy[length] > pulse_end_share * d_ratio * d_level)
        ++length;
    if (length + static_cast<std::int64_t>(d_after.size()) > available)
        return false;

    // The level after the jump is the upper quartile. The maximum would catch a second pulse, such
    // as DME's, and the median fails if a burst's first chirp sweeps through a wide null.
    std::copy_n(energy + length, d_after.size(), d_after.begin());
    const auto upper_quartile =
        d_after.begin() + static_cast<std::ptrdiff_t>(3 * d_after.size() / 4);
    std::nth_element(d_after.begin(), upper_quartile, d_after.end());
    const float level_after = *upper_quartile;
    const float mean = std::accumulate(energy, energy + length, 0.0F) / static_cast<float>(length);
    const float peak = *std::max_element(energy, energy + length);

    const std::int64_t start = d_done;
    const bool lasts =
        length > d_longest || peak <= d_ratio * level_after ||
        (d_place == before_exciser &&
         is_out_of_band({ buffer.at(start), static_cast<std::size_t>(length * group) }));
    if (lasts && (steps.empty() || steps.back() != start))
        steps.push_back(start);
    if (lasts && level_after > d_ratio * d_level) {
        set_level(level_after); // The same groups are then examined for pulses on the new level.
        return true;
    }
    d_done += length * group;
    if (lasts) {
        set_level(std::max(mean, level_after));
        return true;
    }
    const span<cfloat> pulse(buffer.at(start), length * group);
    log.note_pulse(pulse, start, d_place);
    buffer.removed.blanked.push_back(
        { start, d_done, std::make_shared<const std::vector<cfloat>>(pulse.begin(), pulse.end()) });
    std::fill(pulse.begin(), pulse.end(), cfloat());
    buffer.update_energies(start, d_done);
    return true;
}

void pulse_blanker::run(sample_buffer& buffer, std::int64_t end, interference_log& log)
{
    do
        pass(buffer, end);
    while (d_done < end && decide_jump(buffer, end, log));
}

} // namespace gr::aerocpm
