// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/burst_finder.h"

#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

//! The shortest burst and gap, in symbols. Echoes and noise seldom spoil that many in a row.
constexpr float shortest_burst = 16, shortest_gap = 6;
//! Levels are means over this many symbols.
constexpr std::size_t mean_symbols = 8;
//! A symbol this far below the strongest, in power, is silence.
constexpr float silence = 1e-5F;
//! In a window of noise, the largest mean exceeds the smallest by this factor about once in 10^7.
constexpr float least_contrast = 14;
//! The smallest mean in a window is about this share of the noise power.
constexpr float least_of_noise = 0.55F;
//! The threshold between signal and noise is `over_noise` times the noise power. It should lie
//! between `least_of_signal` and `most_of_signal` times the signal's power.
constexpr float over_noise = 2.5F, least_of_signal = 0.03F, most_of_signal = 0.3F;

//! Finds the first run above the threshold, or below it, by a cumulative sum (CUSUM) test.
std::optional<symbol_run>
first_run(span<const float> powers, float threshold, bool above, float shortest)
{
    const auto evidence = [&](float power) {
        return std::clamp(2 * (power / (threshold + 1e-37F) - 1), -1.0F, 1.0F) *
               (above ? 1.0F : -1.0F);
    };
    symbol_run run{ 0, 0 };
    float sum = 0;
    float best = 0;
    for (std::size_t k = 0; k < powers.size(); ++k) {
        sum += evidence(powers[k]);
        if (sum > best) {
            best = sum;
            run.end = k + 1;
        } else if (best >= shortest && sum <= best - shortest_gap) {
            return run;
        } else if (sum <= 0) {
            sum = best = 0;
            run.first = k + 1;
        }
    }
    return best >= shortest ? std::optional(symbol_run{ run.first, powers.size() }) : std::nullopt;
}

float mean_of(span<const float> powers)
{
    return std::accumulate(powers.begin(), powers.end(), 0.0F) / static_cast<float>(powers.size());
}

} // namespace

std::vector<float> symbol_powers(span<const cfloat> window, std::size_t symbol_samples)
{
    std::vector<float> powers(window.size() / symbol_samples);
    for (std::size_t k = 0; k < powers.size(); ++k) {
        for (const cfloat x : window.subspan(k * symbol_samples, symbol_samples))
            powers[k] += std::norm(x);
        powers[k] /= static_cast<float>(symbol_samples);
    }
    return powers;
}

symbol_run first_burst(span<const float> powers)
{
    const float peak = *std::max_element(powers.begin(), powers.end());
    const symbol_run audible = first_run(powers, silence * peak, true, shortest_burst)
                                   .value_or(symbol_run{ 0, powers.size() });
    // The filters ring for a few symbols beside silence.
    constexpr std::size_t ringing = 3;
    float least = peak;
    float most = 0;
    for (std::size_t k = audible.first + ringing; k + mean_symbols + ringing <= audible.end;
         k += 2) {
        const float mean = mean_of(powers.subspan(k, mean_symbols));
        least = std::min(least, mean);
        most = std::max(most, mean);
    }
    const span<const float> part = powers.subspan(audible.first, audible.size());
    const float noise = most > least_contrast * least ? least / least_of_noise : 0;
    const auto rough = first_run(part, over_noise * noise, true, shortest_burst);
    if (!rough)
        return audible;

    const float level = mean_of(part.subspan(rough->first, rough->size()));
    const auto is_on = [&](std::size_t k) { return part[k] > most_of_signal * level; };
    symbol_run burst = *rough;
    if (audible.first == 0 && static_cast<float>(burst.first) < shortest_gap / 2)
        burst.first = 0;
    // Ringing and noise lengthen each end by a few symbols, which are trimmed here.
    for (std::size_t k = 0; k < 2 * ringing; ++k) {
        burst.first += burst.first == 0 && audible.first == 0 ? 0 : is_on(burst.first) ? 0 : 1;
        burst.end -= audible.first + burst.end == powers.size() ? 0 : is_on(burst.end - 1) ? 0 : 1;
    }
    return { audible.first + burst.first, audible.first + burst.end };
}

std::optional<symbol_run> first_gap(span<const float> powers, float signal, float noise)
{
    if (over_noise * noise > most_of_signal * signal)
        return {};
    return first_run(
        powers, std::max(over_noise * noise, least_of_signal * signal), false, shortest_gap);
}

} // namespace gr::aerocpm
