// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/common/spectrum_scanner.h"
#include "dsp/loop_gain.h"
#include "dsp/vector_ops.h"
#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::aerocpm {
namespace {

//! The transform spans at least this many symbols, so a signal covers about as many bins.
constexpr double transform_symbols = 12;
constexpr double smallest_transform = 32;

//! A CPM's main lobe reaches about this far beyond its peak deviation, in symbol rates.
constexpr double lobe_margin = 0.3;
//! Wide FSK has two spectral lines. A band whose half width is this share of their spacing scores
//! higher when centred between the lines than when centred on one.
constexpr double wide_reach = 0.72;

//! A band that overlaps a stronger one, with less than this share of its power, is only its skirt.
constexpr float line_skirt_share = 0.1F;

//! The background spectrum rises slowly and falls fast, so a new signal stands out for a while.
constexpr float background_rise = loop_gain(1.0 / 62), background_fall = loop_gain(1.0 / 4);

//! Two windows hold the same noise or spur if their powers agree within this share.
constexpr float same_power = 0.2F;

} // namespace

spectrum_scanner::spectrum_scanner(const waveform& shape,
                                   const sample_history& history,
                                   std::size_t antenna,
                                   const search_band& limits)
    : d_shape(shape),
      d_history(history),
      d_antenna(antenna),
      d_limits(limits),
      d_forward(
          transform_size(std::max(transform_symbols * shape.symbol_samples, smallest_transform)),
          fft::forward),
      d_spectrum(d_forward.size()),
      d_background(d_forward.size())
{
    const auto size = static_cast<double>(d_forward.size());
    for (std::size_t i = 0; i < d_forward.size(); ++i)
        d_taper.push_back(static_cast<float>(std::sin(pi * (static_cast<double>(i) + 0.5) / size)));
    const double reach = std::max(lobe_margin + shape.swing() / 2, wide_reach * shape.swing());
    const auto half = static_cast<int>(reach * size / shape.symbol_samples);
    for (int k = -half; k <= half; ++k) // The weights have a flat top and soft edges.
        d_weights.push_back(static_cast<float>(1 - std::pow(k / (half + 1.0), 4)));
}

void spectrum_scanner::restart()
{
    std::fill(d_background.begin(), d_background.end(), 0.0F);
    d_mean = d_power = d_power_before = 0;
    d_quiet_power = HUGE_VALF;
}

void spectrum_scanner::measure(time_gate window, cfloat dc)
{
    const span<const cfloat> all = d_history.view_between(d_antenna, window.from, window.to);
    std::fill(d_spectrum.begin(), d_spectrum.end(), 0.0F);
    d_power_before = std::exchange(d_power, 0);
    if (all.empty())
        return;
    d_mean_before = std::exchange(d_mean, mean(all));
    d_power = energy(all) / static_cast<float>(all.size());
    if (d_power < (1 + same_power) * d_quiet_power) {
        d_quiet_mean = d_mean;
        d_quiet_power = std::min(d_power, d_quiet_power);
    }
    const std::size_t size = d_forward.size();
    const float level = 1 / std::sqrt(d_power + 1e-37F);
    for (std::size_t start = 0; start < all.size(); start += size) {
        const std::size_t count = std::min(size, all.size() - start);
        std::fill(d_forward.in().begin() + count, d_forward.in().end(), cfloat());
        mix(all.subspan(start, count), dc, level, 0, d_forward.in().data());
        weigh(d_forward.in().data(), d_taper, d_forward.in().data());
        average_powers(d_forward.execute(), 1, d_power, d_spectrum.data());
    }
}

//! Returns the centroid of the power above the noise floor around `bin`, in cycles per symbol.
double spectrum_scanner::centroid(std::size_t bin, float floor) const
{
    const auto size = static_cast<std::int64_t>(d_spectrum.size());
    const auto half = static_cast<std::int64_t>(d_weights.size() / 2 + 1);
    auto centre = static_cast<double>(bin);
    for (int round = 0; round < 2; ++round) {
        double total = 1e-37;
        double moment = 0;
        for (std::int64_t k = std::llround(centre) - half; k <= std::llround(centre) + half; ++k) {
            const double excess = std::max(d_spectrum[k & (size - 1)] - floor, 0.0F);
            total += excess;
            moment += excess * (static_cast<double>(k) - centre);
        }
        centre += moment / total;
    }
    return std::remainder(centre / static_cast<double>(size), 1.0) * d_shape.symbol_samples;
}

std::vector<spectrum_scanner::band>
spectrum_scanner::scan(time_gate window, cfloat dc, float least_over_floor)
{
    measure(window, dc);
    const std::size_t size = d_spectrum.size();
    const std::size_t half = d_weights.size() / 2;
    std::vector<float> strength(size);
    std::vector<float> growth(size);
    std::vector<float> wrapped(size + d_weights.size());
    for (std::size_t k = 0; k < wrapped.size(); ++k)
        wrapped[k] = d_spectrum[(k - half) & (size - 1)];
    for (std::size_t i = 0; i < d_weights.size(); ++i) {
#pragma omp simd
        for (std::size_t k = 0; k < size; ++k)
            strength[k] += d_weights[i] * wrapped[k + i];
    }
    for (std::size_t k = 0; k < size; ++k) {
        growth[k] = strength[k] - d_background[k];
        d_background[k] += growth[k] * (growth[k] > 0 ? background_rise : background_fall);
    }

    const double bin_width = d_shape.symbol_samples / static_cast<double>(size);
    for (std::size_t k = 0; k < size && 2 * d_limits.reach < d_limits.period; ++k)
        if (!d_limits.contains(static_cast<double>(k) * bin_width))
            strength[k] = growth[k] = 0;

    std::vector<float> sorted = d_spectrum;
    const auto noise_floor = sorted.begin() + static_cast<std::ptrdiff_t>(size / 4);
    std::nth_element(sorted.begin(), noise_floor, sorted.end());

    const float floor = std::accumulate(d_weights.begin(), d_weights.end(), 0.0F) * *noise_floor;
    std::vector<band> found;
    for (const auto* ranking : { &strength, &strength, &strength, &growth }) {
        const auto top = std::max_element(ranking->begin(), ranking->end());
        const std::size_t bin = top - ranking->begin();
        if (!(*top > 0) || strength[bin] < least_over_floor * floor)
            continue;
        const band next{ centroid(bin, *noise_floor), strength[bin] / (floor + 1e-37F) };
        const search_band around{ next.frequency,
                                  2 * static_cast<double>(half) * bin_width,
                                  d_shape.symbol_samples };
        const auto has_it_as_skirt = [&](const band& other) {
            return around.contains(other.frequency) &&
                   next.over_floor < line_skirt_share * other.over_floor;
        };
        if (std::none_of(found.begin(), found.end(), has_it_as_skirt))
            found.push_back(next);
        for (std::size_t i = 0; i <= 4 * half; ++i) // Excludes every band that overlaps this one.
            strength[(bin + i - 2 * half) & (size - 1)] =
                growth[(bin + i - 2 * half) & (size - 1)] = 0;
    }
    return found;
}

//! A burst may start with an unmodulated carrier at DC. So the mean is taken for DC only while the
//! power is steady, or in a stream's first window if that window also holds noise.
cfloat spectrum_scanner::idle_dc(cfloat dc) const
{
    constexpr float bare_carrier_share = 0.8F;
    // A strong mean that rotates from scan to scan is a tone near zero frequency.
    constexpr float strong_share = 0.25F, steady_share = 0.02F;
    const bool turns = std::norm(d_mean) > strong_share * d_power &&
                       std::norm(d_mean - d_mean_before) > steady_share * std::norm(d_mean);
    if ((std::abs(d_power - d_power_before) < same_power * d_power && !turns) ||
        (d_power_before == 0 && std::norm(d_mean) < bare_carrier_share * d_power))
        return d_mean;
    return std::norm(dc) > d_power ? 0 : dc;
}

cfloat spectrum_scanner::quiet_dc() const
{
    return d_power > (1 + 2 * same_power) * d_quiet_power ? d_quiet_mean : 0;
}

} // namespace gr::aerocpm
