// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/noise_spectrum.h"
#include "dsp/sample_ops.h"
#include <algorithm>
#include <cmath>

namespace gr::aerocpm {
namespace {

//! The average covers only this many pilots, so that it can follow an intermittent interferer.
constexpr int noise_memory = 4;

//! White noise exceeds its mean by this many standard deviations in about one sub-band of 10^5.
constexpr float noise_significance = 6.5F;

//! A residual below this share of the signal may be the estimate's own error at the band's edges.
constexpr float least_share = 0.1F;

} // namespace

void noise_spectrum::update(span<const cfloat> residual, impulse_response& channel)
{
    const std::size_t bins = residual.size() / sub_bands;
    std::array<float, sub_bands> latest{};
    group_energies(residual.data(), bins, latest);
    d_pilots = std::min(d_pilots + 1, noise_memory);
    for (std::size_t b = 0; b < sub_bands; ++b)
        d_power[b] += (latest[b] - d_power[b]) / static_cast<float>(d_pilots);

    const float deviation = 1 / std::sqrt(static_cast<float>(bins * d_pilots));
    const float top = *std::max_element(d_power.begin(), d_power.end());
    const float white = top / ((1 + noise_significance * deviation) * (1 + deviation));
    // The noise is white if the median exceeds `white`. Counting tests that faster than sorting.
    const auto is_white = [white](float power) { return power + 1e-30F > white; };
    if (2 * std::count_if(d_power.begin(), d_power.end(), is_white) >=
            std::ptrdiff_t{ sub_bands } ||
        top < least_share * channel.power * static_cast<float>(bins))
        return;
    std::array<float, sub_bands> sorted = d_power;
    std::nth_element(sorted.begin(), sorted.begin() + sub_bands / 2, sorted.end());
    const float median = sorted[sub_bands / 2] + 1e-30F;
    channel.colour.resize(sub_bands);
    for (std::size_t b = 0; b < sub_bands; ++b)
        channel.colour[b] = d_power[b] > median * (1 + 2 * deviation) ? d_power[b] / median : 1;
    // The residual understates the noise, as the estimate absorbs some and adds its own error.
    constexpr float allowance = 1.15F;
    constexpr float least_noise_share = 1e-2F;
    channel.noise = std::clamp(allowance * (median / static_cast<float>(bins)),
                               least_noise_share * channel.noise,
                               channel.noise);
}

} // namespace gr::aerocpm
