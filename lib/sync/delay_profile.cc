// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/delay_profile.h"

#include "util/peak.h"
#include "util/vector_ops.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

constexpr int memory = 16; // pilots

//! Interpolating between two pilots leaves, on average, this share of one pilot's noise.
constexpr float interpolation_gain = 2.0F / 3;

//! Sizes are powers of two, so this wraps negative delays too.
std::size_t wrapped(int delay, std::size_t size)
{
    return static_cast<std::size_t>(delay) & (size - 1);
}

/* A path between two taps leaks into all of them, with alternating sign. Adding neighbours
 * cancels that, and weighs the band as the data does: least at its edges. */
float mean_power(span<const cfloat> taps, int first, int count)
{
    const float* const x = as_floats(taps).data();
    float total = 0;
    for (std::size_t start = wrapped(first, taps.size()), left = count; left > 0; start = 0) {
        const std::size_t run = std::min(left, taps.size() - 1 - start);
#pragma omp simd reduction(+ : total) simdlen(16)
        for (std::size_t i = 2 * start; i < 2 * (start + run); ++i)
            total += (x[i] + x[i + 2]) * (x[i] + x[i + 2]);
        if ((left -= run) > 0) {
            total += std::norm(taps[taps.size() - 1] + taps[0]);
            --left;
        }
    }
    return total / static_cast<float>(2 * count);
}

//! Keeps the arithmetic finite on a clean signal, and on none.
float least_noise(float power) { return 1e-5F * power + 1e-30F; }

} // namespace

void impulse_response::wrap(span<cfloat> block) const
{
    std::fill(block.begin(), block.end(), cfloat());
    for (std::size_t i = 0; i < taps.size(); ++i)
        block[wrapped(first_delay + static_cast<int>(i), block.size())] += taps[i];
}

std::pair<double, cfloat> impulse_response::strongest_path() const
{
    const auto at = [&](double place) {
        const double nearest = std::round(place);
        const auto off =
            static_cast<float>(std::abs(place - nearest) < 1e-6 ? 1e-6 : place - nearest);
        const auto middle = static_cast<int>(nearest);
        const float* const values = as_floats(taps).data();
        const auto count = static_cast<int>(taps.size());
        float re = 0;
        float im = 0;
#pragma omp simd reduction(+ : re, im)
        for (int i = 0; i < count; ++i) {
            const int distance = middle - i;
            const float weight =
                static_cast<float>(1 - 2 * (distance & 1)) / (static_cast<float>(distance) + off);
            re += weight * values[2 * std::ptrdiff_t{ i }];
            im += weight * values[2 * std::ptrdiff_t{ i } + 1];
        }
        return cfloat(re, im) * static_cast<float>(std::sin(pi * off) / pi);
    };
    const auto weaker = [](cfloat a, cfloat b) { return std::norm(a) < std::norm(b); };
    auto place =
        static_cast<double>(std::max_element(taps.begin(), taps.end(), weaker) - taps.begin());
    for (const double step : { 1.0, 0.4 })
        place += step * parabola_peak(std::abs(at(place - step)),
                                      std::abs(at(place)),
                                      std::abs(at(place + step)));
    return { place + first_delay, at(place) };
}

void delay_profile::reset()
{
    std::fill(d_power.begin(), d_power.end(), 0.0F);
    d_noise = 0;
    d_count = 0;
}

float delay_profile::tap_noise(span<const cfloat> taps, delay_range range)
{
    const auto size = static_cast<int>(taps.size());
    return mean_power(taps, range.first + range.count, size - range.count - 1) +
           least_noise(energy(taps) / static_cast<float>(size));
}

void delay_profile::learn(span<const cfloat> taps, float tap_noise)
{
    d_count = std::min(d_count + 1, memory);
    const float gain = 1 / static_cast<float>(d_count);
    const float share = 1 / (energy(taps) + tap_noise);
    const float* const x = as_floats(taps).data();
    float* const powers = d_power.data();
#pragma omp simd
    for (std::size_t i = 0; i < taps.size(); ++i)
        powers[i] +=
            gain * ((x[2 * i] * x[2 * i] + x[2 * i + 1] * x[2 * i + 1]) * share - powers[i]);
    d_noise += gain * (tap_noise * share - d_noise);
    // The mean of n noise powers rarely exceeds this; the last term is for its skew.
    d_significant = d_noise * (1 + 2.2F * std::sqrt(gain) + 1.5F * gain);
}

float delay_profile::snr(int delay) const
{
    const float power = d_power[wrapped(delay, d_power.size())];
    return power > d_significant ? power / d_noise - 1 : 0;
}

impulse_response delay_profile::denoise(span<cfloat> taps, delay_range range) const
{
    const auto size = static_cast<float>(taps.size());
    const float total = energy(taps);
    impulse_response result{ std::vector<cfloat>(range.count), range.first };
    float kept = 0;
    float left = size; // how much of the noise stays behind, in taps
    for (int i = 0; i < range.count; ++i) {
        const float ratio = snr(range.first + i);
        const float weight = ratio / (ratio + interpolation_gain);
        cfloat& tap = taps[wrapped(range.first + i, taps.size())];
        result.taps[i] = weight * tap;
        tap -= result.taps[i];
        kept += weight;
        left -= weight * (2 - weight);
    }
    // The remainder is noise, and echoes too weak to estimate, which count as noise.
    const float noise = mean_power(taps, 0, static_cast<int>(taps.size())) * size * size / left;
    result.power = std::max(total - noise, 0.0F);
    result.noise = noise * (1 + interpolation_gain * kept / size) + least_noise(total);
    return result;
}

} // namespace gr::aerocpm
