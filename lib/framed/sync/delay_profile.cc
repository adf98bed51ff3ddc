// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/delay_profile.h"

#include "dsp/peak.h"
#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

constexpr int memory = 16; // The number of pilots that the powers are averaged over.

//! Interpolating between two pilots leaves, on average, this share of one pilot's noise.
constexpr float interpolation_gain = 2.0F / 3;

//! Returns `delay` modulo `size`. The size is a power of two, so negative delays wrap too.
std::size_t wrapped(int delay, std::size_t size)
{
    return static_cast<std::size_t>(delay) & (size - 1);
}

//! Splits the range where it wraps round `size` taps, and calls visit(index in the range, index
//! among the taps, count) for each run.
template <typename F>
void for_runs(delay_range range, std::size_t size, const F& visit)
{
    const auto count = static_cast<std::size_t>(range.count);
    for (std::size_t done = 0, place = wrapped(range.first, size); done < count; place = 0) {
        const std::size_t run = std::min(count - done, size - place);
        visit(done, place, run);
        done += run;
    }
}

/* Returns the mean power of `count` taps from delay `first` on. A fractional delay leaks into all
 * taps with alternating sign. Summing adjacent taps cancels the leakage, and also weights the band
 * as the data's spectrum does: least at the edges.
 */
float mean_power(span<const cfloat> taps, int first, int count)
{
    float total = 0;
    for_runs(
        { first, count }, taps.size(), [&](auto /*index*/, std::size_t place, std::size_t run) {
            const bool wraps = place + run == taps.size();
            total += energy_of_sums(taps.subspan(place, run + (wraps ? 0 : 1)));
            total += wraps ? std::norm(taps[taps.size() - 1] + taps[0]) : 0;
        });
    return total / static_cast<float>(2 * count);
}

//! A noise floor that keeps SNRs finite for a noiseless or an all-zero input.
float least_noise(float power) { return 1e-5F * power + 1e-30F; }

} // namespace

void impulse_response::wrap(span<cfloat> block) const
{
    std::fill(block.begin(), block.end(), cfloat());
    for_runs({ first_delay, static_cast<int>(taps.size()) },
             block.size(),
             [&](auto i, auto place, auto count) {
                 blend(block.subspan(place, count), 1, &taps[i], 1, &block[place]);
             });
}

std::pair<double, cfloat> impulse_response::strongest_path() const
{
    const auto at = [&](double place, int reach) {
        const double nearest = std::round(place);
        const auto off =
            static_cast<float>(std::abs(place - nearest) < 1e-6 ? 1e-6 : place - nearest);
        const auto middle = static_cast<int>(nearest);
        const float* const values = as_floats(taps).data();
        const int end = std::min(middle + reach, static_cast<int>(taps.size()));
        float re = 0;
        float im = 0;
#pragma omp simd reduction(+ : re, im)
        for (int i = std::max(middle - reach, 0); i < end; ++i) {
            const int distance = middle - i;
            const float weight =
                static_cast<float>(1 - 2 * (distance & 1)) / (static_cast<float>(distance) + off);
            re += weight * values[2 * std::ptrdiff_t{ i }];
            im += weight * values[2 * std::ptrdiff_t{ i } + 1];
        }
        return cfloat(re, im) * static_cast<float>(std::sin(pi * off) / pi);
    };
    float peak = 0;
    double place = 0;
    for (std::size_t i = 0; i < taps.size(); ++i)
        if (std::norm(taps[i]) > peak) {
            peak = std::norm(taps[i]);
            place = static_cast<double>(i);
        }
    // Distant taps hardly move the peak, so the search interpolates over the near taps only.
    constexpr int near = 32;
    const auto height = [&](double where) { return std::sqrt(std::norm(at(where, near))); };
    for (const double step : { 1.0, 0.4 })
        place += step * parabola_peak(height(place - step), height(place), height(place + step));
    return { place + first_delay, at(place, static_cast<int>(taps.size()) + near) };
}

float delay_profile::tap_noise(span<const cfloat> taps, delay_range range)
{
    const auto size = static_cast<int>(taps.size());
    return mean_power(taps, range.first + range.count, size - range.count - 1) +
           least_noise(energy(taps) / static_cast<float>(size));
}

void delay_profile::update(span<const cfloat> taps, float tap_noise)
{
    d_count = std::min(d_count + 1, memory);
    const float gain = 1 / static_cast<float>(d_count);
    const float share = 1 / (energy(taps) + tap_noise);
    average_powers(taps, 1 - gain, gain * share, d_power.data());
    d_noise += gain * (tap_noise * share - d_noise);
    // The mean of n = 1 / gain noise powers rarely exceeds this threshold, which is 2.2 standard
    // deviations above the noise plus a term for the distribution's skew.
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
    float left = size; // The noise that stays in the residual, in units of one tap's noise.
    for_runs(range, taps.size(), [&](std::size_t index, std::size_t place, std::size_t count) {
        for (std::size_t i = 0; i < count; ++i) {
            if (d_power[place + i] <= d_significant)
                continue;
            const float ratio = d_power[place + i] / d_noise - 1;
            const float weight = ratio / (ratio + interpolation_gain);
            result.taps[index + i] = weight * taps[place + i];
            taps[place + i] -= result.taps[index + i];
            kept += weight;
            left -= weight * (2 - weight);
        }
    });
    // The residual holds noise, and echoes too weak to estimate, which count as noise.
    const float noise = mean_power(taps, 0, static_cast<int>(taps.size())) * size * size / left;
    result.power = std::max(total - noise, 0.0F);
    result.noise = noise * (1 + interpolation_gain * kept / size) + least_noise(total);
    return result;
}

std::optional<double> best_lead(const block_layout& layout, span<const delay_profile> antennas)
{
    const auto prefix = static_cast<double>(layout.prefix);
    const auto reach = static_cast<int>(prefix / layout.oversampling);
    std::vector<std::pair<double, float>> paths; // Each path's delay in samples, and its SNR.
    float strongest = 0;
    for (int delay = -reach; delay <= reach; ++delay)
        for (const delay_profile& profile : antennas)
            if (const float snr = profile.snr(delay); snr > 8) {
                paths.emplace_back(delay * layout.oversampling, snr);
                strongest = std::max(strongest, snr);
            }
    paths.erase(std::remove_if(paths.begin(),
                               paths.end(),
                               [&](const auto& path) { return path.second < 1e-3F * strongest; }),
                paths.end());
    if (paths.empty())
        return {};

    // Zero delay must stay inside the prefix, which bounds how early a window can start.
    std::optional<double> best;
    double least = HUGE_VAL;
    for (std::size_t lead = 4; lead + 4 <= layout.prefix; lead += 4) {
        double cost = 0;
        for (const auto& [delay, snr] : paths) {
            const double off_centre = std::abs(delay + static_cast<double>(lead) - prefix / 2);
            // The small term breaks ties in favour of the middle.
            cost += snr *
                    (std::max(off_centre - (prefix / 2 - 4), 0.0) + 1e-6 * off_centre * off_centre);
        }
        if (cost < least) {
            least = cost;
            best = static_cast<double>(lead);
        }
    }
    return best;
}

} // namespace gr::aerocpm
