// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/peak_finder.h"
#include "frontend/frame_spectrum.h"
#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

//! The median covers at least this many blocks, so that peaks in several blocks do not raise it.
constexpr double median_blocks = 17;

//! A peak's skirt ends where the spectrum falls below this many times the floor.
constexpr float skirt_ratio = 2;

//! A peak with less than this share of the in-band power does less harm than its notch would.
constexpr float harmless_share = 0.005F;

//! Where a recent frame had a peak, the thresholds fall by this factor, so notches do not flicker.
constexpr float hysteresis = 0.4F;
//! Peaks are remembered through at most this many frames that have none.
constexpr int recent_frames = 64;

//! The floor is at least this share of the mean, since a clean signal's nulls are arbitrarily deep.
constexpr float least_floor = 1e-9F;

} // namespace

peak_finder::peak_finder(const wanted_signal& wanted, std::size_t cells)
    : d_wanted(wanted),
      d_block(1)
{
    const double width = wanted.smooth_width * static_cast<double>(cells);
    while (2 * static_cast<double>(d_block) * median_blocks <= width)
        d_block *= 2;
    d_median_reach =
        std::max<std::ptrdiff_t>(std::lround(width / static_cast<double>(d_block)) / 2, 2);
    d_means.resize(cells / d_block);
    d_floors.resize(d_means.size());
    d_wrapped.resize(d_means.size() + 2 * d_median_reach);
}

float peak_finder::floor_at(std::ptrdiff_t cell)
{
    const std::ptrdiff_t block = block_of(cell);
    float& floor = d_floors[block];
    if (floor < 0) {
        d_sorted.assign(&d_wrapped[block], &d_wrapped[block] + 2 * d_median_reach + 1);
        std::nth_element(d_sorted.begin(), d_sorted.begin() + d_median_reach, d_sorted.end());
        floor = d_sorted[d_median_reach];
    }
    return floor;
}

bool peak_finder::was_peak(std::ptrdiff_t cell) const
{
    const auto mask = static_cast<std::ptrdiff_t>(d_power.size() - 1);
    return std::any_of(d_before.begin(), d_before.end(), [&](const spectral_peak& peak) {
        return ((cell - peak.first) & mask) < peak.end - peak.first;
    });
}

//! Returns whether the block's strongest cell exceeds `ratio` times the median. Counting the blocks
//! below a threshold is far quicker than finding the median.
bool peak_finder::may_hold_peak(std::ptrdiff_t block, float ratio) const
{
    const float* const cells = &d_power[block * d_block];
    float top = 0;
#pragma omp simd reduction(max : top)
    for (std::ptrdiff_t c = 0; c < d_block; ++c)
        top = std::max(top, cells[c]);
    const float* const means = &d_wrapped[block];
    const float threshold = top / ratio;
    int below = 0;
#pragma omp simd reduction(+ : below)
    for (std::ptrdiff_t b = 0; b <= 2 * d_median_reach; ++b)
        below += means[b] < threshold ? 1 : 0;
    return below > d_median_reach;
}

//! Returns the last cell of a skirt. The wider the skirt has become, the wider the dips it bridges.
std::ptrdiff_t
peak_finder::skirt_end(std::ptrdiff_t from, std::ptrdiff_t direction, std::ptrdiff_t limit)
{
    for (std::ptrdiff_t cell = from;; cell += direction) {
        const std::ptrdiff_t ahead = std::min<std::ptrdiff_t>(2 + std::abs(cell - from) / 8, 8);
        float total = 0;
        for (std::ptrdiff_t k = 1; k <= ahead; ++k)
            total += circular(d_power, cell + k * direction);
        if (cell == limit ||
            total <= skirt_ratio * static_cast<float>(ahead) * floor_at(cell + direction))
            return cell;
    }
}

std::vector<spectral_peak> peak_finder::find(span<const float> power, float caution)
{
    d_power = power;
    const auto cells = static_cast<std::ptrdiff_t>(power.size());
    block_means(power, d_means);
    const float least = least_floor * std::accumulate(d_means.begin(), d_means.end(), 0.0F) /
                        static_cast<float>(d_means.size());
    for (std::ptrdiff_t b = 0; b < static_cast<std::ptrdiff_t>(d_wrapped.size()); ++b)
        d_wrapped[b] = circular(d_means, b - d_median_reach) + least;
    std::fill(d_floors.begin(), d_floors.end(), -1.0F);

    const float ratio = caution * d_wanted.peak_ratio;
    std::vector<spectral_peak> peaks;
    for (std::ptrdiff_t block = 0; block * d_block < cells; ++block) {
        if (!may_hold_peak(block, d_before.empty() ? ratio : hysteresis * ratio))
            continue;
        for (std::ptrdiff_t cell = block * d_block; cell < (block + 1) * d_block; ++cell) {
            // Peaks do not overlap, and the first may have wrapped round to the end.
            const std::ptrdiff_t lowest = peaks.empty() ? cell - cells / 2 + 1 : peaks.back().end;
            const std::ptrdiff_t highest =
                (peaks.empty() ? lowest : peaks.front().first) + cells - 1;
            if (cell < lowest || cell > highest ||
                power[cell] <= hysteresis * ratio * floor_at(cell))
                continue;
            if (power[cell] <= ratio * floor_at(cell) && !was_peak(cell))
                continue;
            spectral_peak peak{
                skirt_end(cell, -1, lowest), skirt_end(cell, 1, highest) + 1, cell, 0
            };
            for (std::ptrdiff_t c = peak.first; c < peak.end; ++c) {
                peak.top = circular(power, c) > circular(power, peak.top) ? c : peak.top;
                peak.excess += std::max(circular(power, c) - floor_at(c), 0.0F);
            }
            peaks.push_back(peak);
        }
    }
    drop_harmless_and_own(peaks);
    std::stable_sort(peaks.begin(), peaks.end(), [](const auto& a, const auto& b) {
        return a.excess > b.excess;
    });
    if (!peaks.empty() || ++d_frames_without > recent_frames) {
        d_before = peaks;
        d_frames_without = 0;
    }
    return peaks;
}

//! Returns the power in the wanted signal's band, without the peaks' power.
double peak_finder::power_in_band(const std::vector<spectral_peak>& peaks)
{
    std::vector<float> means = d_means;
    for (const spectral_peak& peak : peaks)
        for (std::ptrdiff_t cell = peak.first; cell < peak.end + d_block; cell += d_block) {
            const std::ptrdiff_t within = std::min(cell, peak.end - 1);
            means[block_of(within)] = floor_at(within);
        }
    const auto blocks = static_cast<std::ptrdiff_t>(means.size());
    const double half_width = d_wanted.bandwidth / 2 + d_wanted.max_offset.value_or(1);
    const auto reach = std::min(
        static_cast<std::ptrdiff_t>(half_width * static_cast<double>(blocks)) + 1, blocks / 2);
    double total = 0;
    for (std::ptrdiff_t block = -reach; block < reach; ++block)
        total += circular(means, block) * static_cast<double>(d_block);
    // If the band's place is unknown, the total is mostly noise outside the signal, so scale it.
    return d_wanted.max_offset ? total : total * std::min(2 * d_wanted.bandwidth, 1.0);
}

void peak_finder::drop_harmless_and_own(std::vector<spectral_peak>& peaks)
{
    if (peaks.empty())
        return;
    const double rest = power_in_band(peaks);
    const auto is_dropped = [&](const spectral_peak& peak) {
        const double frequency = frequency_of(static_cast<double>(peak.top), d_power.size());
        // A tone's skirts may be wide, but most of its power is in the middle.
        const double width =
            peak.excess / circular(d_power, peak.top) / static_cast<double>(d_power.size());
        const bool may_be_fading =
            d_wanted.least_fade_width > 0 && width > d_wanted.least_fade_width / 4;
        const double least = may_be_fading ? d_wanted.fade_ratio * rest : harmless_share * rest;
        return peak.excess < (was_peak(peak.top) ? hysteresis : 1) * least ||
               (std::abs(frequency) < d_wanted.line_reach &&
                peak.excess < d_wanted.line_ratio * rest);
    };
    peaks.erase(std::remove_if(peaks.begin(), peaks.end(), is_dropped), peaks.end());
}

void peak_finder::notch(const spectral_peak& peak, span<float> gains)
{
    for (std::ptrdiff_t cell = peak.first; cell < peak.end; ++cell) {
        const float floor = floor_at(cell);
        circular(gains, cell) *= floor / std::max(circular(d_power, cell), floor);
    }
}

float peak_finder::noise_near(std::ptrdiff_t cell, std::ptrdiff_t reach) const
{
    const std::ptrdiff_t blocks =
        std::min(reach / d_block + 1, static_cast<std::ptrdiff_t>(d_means.size() / 2));
    std::vector<float> near;
    for (std::ptrdiff_t b = -blocks; b < blocks; ++b)
        near.push_back(circular(d_means, cell / d_block + b));
    std::nth_element(near.begin(), near.begin() + blocks / 2, near.end());
    return near[blocks / 2];
}

} // namespace gr::aerocpm
