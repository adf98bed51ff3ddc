// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/channel_filter.h"
#include "frontend/frame_spectrum.h"
#include <algorithm>

namespace gr::aerocpm {
namespace {

//! The spectrum is averaged over blocks of up to this share of the signal's bandwidth.
constexpr double block_share = 1.0 / 48;
//! A block has at least `least_block` cells. Noise would make false valleys in blocks of fewer than
//! `smooth_cells`, so such blocks are also averaged with their two neighbours.
constexpr std::ptrdiff_t least_block = 4, smooth_cells = 12;

//! The core is this share of the bandwidth, at whose edge a CPM has fallen by about 6 dB. A valley
//! must lie outside the core.
constexpr double core_share = 0.7;

//! A neighbour's peak power is at least this many times the valley's.
constexpr float least_height = 4;
//! A neighbour has at least this share of the core's power. A weaker neighbour does no harm.
constexpr float least_share = 0.1F;
//! A neighbour also has this share of all the power in the channel, spectral lines included. The
//! signal's own sidebands have less.
constexpr float least_total_share = 0.02F;

//! The valley ends where the power has risen to this many times the valley's minimum.
constexpr float valley_rise = 2;

//! The gain stays 1 up to this many times the minimum's power, so that noise is not attenuated.
constexpr float noise_tolerance = 1.5F;

//! A cell with this many times its block's power, or a block with this many times the power of
//! nearby blocks, is a spectral line.
constexpr float line_ratio = 4;

} // namespace

channel_filter::channel_filter(const wanted_signal& wanted, std::size_t cells)
    : d_fades(wanted.least_fade_width > 0),
      d_block(least_block)
{
    while (2 * static_cast<double>(d_block) <=
           block_share * wanted.bandwidth * static_cast<double>(cells))
        d_block *= 2;
    d_means.resize(cells / d_block);
    const auto blocks = static_cast<double>(d_means.size());
    d_offset = std::lround(wanted.max_offset.value_or(1) * blocks);
    d_core = std::max(std::lround(core_share * wanted.bandwidth / 2 * blocks), 1L);
    d_edge = std::max(std::lround(wanted.bandwidth / 2 * blocks), d_core + 1);
}

//! The core is the band of its width with the highest quantile of power, which no tone can raise.
channel_filter::core channel_filter::find_core()
{
    constexpr std::ptrdiff_t tries = 4; // Offsets to try on each side of zero.
    // A neighbour's sidelobe can be as strong as the signal, so each step from zero frequency
    // lowers the score by this share.
    constexpr float step_cost = 0.15F;
    core best{ 0, 0 };
    float best_score = 0;
    for (std::ptrdiff_t step = d_fades ? 0 : -tries; step <= (d_fades ? 0 : tries); ++step) {
        const std::ptrdiff_t centre = d_offset * step / tries;
        d_sorted.clear();
        for (std::ptrdiff_t b = centre - d_core; b < centre + d_core; ++b)
            d_sorted.push_back(circular(d_means, b));
        // The lower quartile falls sooner than the median once the band slides off the signal.
        const auto quartile = d_sorted.begin() + (d_fades ? d_core : d_core / 2);
        std::nth_element(d_sorted.begin(), quartile, d_sorted.end());
        const float score = *quartile * (1 - step_cost * static_cast<float>(std::abs(step)));
        if (score > best_score) {
            best = { centre, *quartile };
            best_score = score;
        }
    }
    return best;
}

bool channel_filter::weigh_side(span<const float> power,
                                span<float> gains,
                                std::ptrdiff_t side,
                                const core& wanted)
{
    // Blocks count outwards from zero frequency here.
    const auto blocks = static_cast<std::ptrdiff_t>(d_means.size() / 2);
    const auto index = [&](std::ptrdiff_t block) {
        return (side > 0 ? block : -1 - block) & (2 * blocks - 1);
    };
    const auto mean = [&](std::ptrdiff_t block) { return d_means[index(block)]; };
    const std::ptrdiff_t first = side * wanted.centre + d_core;
    std::ptrdiff_t top = d_offset + d_edge;
    for (std::ptrdiff_t b = top; b < blocks; ++b)
        top = mean(b) > mean(top) ? b : top;
    std::ptrdiff_t lowest = first;
    std::ptrdiff_t valley = -blocks;
    for (std::ptrdiff_t b = first; b <= top; ++b) {
        lowest = mean(b) < mean(lowest) ? b : lowest;
        // Take the first valley, because a strong neighbour's sidelobe may lie before the deepest.
        // A rise of only one or two blocks is a line, perhaps the signal's own.
        const float risen =
            std::min({ mean(b), mean(std::min(b + 1, top)), mean(std::min(b + 2, top)) });
        if (valley == -blocks && risen > valley_rise * mean(lowest))
            for (valley = b; mean(valley) > noise_tolerance * mean(lowest);)
                --valley;
    }
    if (mean(top) < least_height * mean(lowest))
        return false;

    const float level = noise_tolerance * mean(lowest);
    const auto level_at = [&](std::ptrdiff_t block) {
        return d_fades && block < d_edge ? std::max(level, valley_rise * wanted.level) : level;
    };
    float excess = 0;
    for (std::ptrdiff_t b = std::max(valley, d_fades ? d_edge : d_offset + d_edge); b < blocks; ++b)
        excess += mean(b) > valley_rise * level ? mean(b) - level : 0;
    float total = 0;
    for (std::ptrdiff_t b = -d_offset - d_core; b < d_offset + d_core; ++b)
        total += mean(b);
    if (excess < least_share * wanted.level * static_cast<float>(2 * d_core) ||
        (!d_fades && excess < least_total_share * total))
        return false;

    for (std::ptrdiff_t b = valley + 1; b < blocks; ++b) {
        // A line within the channel may be the signal's own, so it is left to the peak finder.
        constexpr std::ptrdiff_t line_blocks = 3;
        if (b < d_offset + d_edge &&
            mean(b) > line_ratio * std::max(mean(b - line_blocks), mean(b + line_blocks)))
            continue;
        const float passed = level_at(b);
        const float least = std::max(mean(b), passed);
        for (std::ptrdiff_t cell = index(b) * d_block; cell < (index(b) + 1) * d_block; ++cell)
            gains[cell] *= passed / std::max(least, power[cell] / line_ratio);
    }
    return true;
}

bool channel_filter::weigh(span<const float> power, span<float> gains)
{
    if (2 * (d_offset + d_edge) >= static_cast<std::ptrdiff_t>(d_means.size()))
        return false;
    block_means(power, d_means);
    if (d_block < smooth_cells) {
        d_sorted = d_means;
        for (std::ptrdiff_t b = 0; b < static_cast<std::ptrdiff_t>(d_means.size()); ++b)
            d_means[b] = (circular(d_sorted, b - 1) + d_sorted[b] + circular(d_sorted, b + 1)) / 3;
    }
    const core wanted = find_core();
    const bool below = weigh_side(power, gains, -1, wanted);
    return weigh_side(power, gains, 1, wanted) || below;
}

} // namespace gr::aerocpm
