// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/tone_profile.h"

#include "dsp/phase_ops.h"
#include "dsp/vector_ops.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>
#include <vector>

namespace gr::aerocpm {
namespace {

//! Sums are kept for cells of this many symbols.
constexpr std::size_t cell_symbols = 4;
constexpr std::size_t binary_part_cells = 6, quaternary_part_cells = 4;
//! A part holds a burst's edge, or only noise, if it has under `least_part_power` of the strongest
//! part's power, or if a cell has under `least_cell_power` of the part's mean.
constexpr float least_part_power = 0.6F, least_cell_power = 0.25F;

struct cell {
    float power = 0;
    std::array<cfloat, 3> products{};
};

//! The shortest lag in samples: one symbol, or less if h is large. With h = 2, every symbol ends at
//! its starting phase, so a lag of one symbol would make any data look like a tone.
std::size_t lag_unit(const waveform& shape)
{
    constexpr double largest_h = 0.75;
    const double symbols = std::min(largest_h / shape.indices[0], 1.0);
    return std::max(std::lround(symbols * static_cast<double>(shape.working_samples())), 1L);
}

} // namespace

tone_profile::tone_profile(span<const cfloat> window, const waveform& shape)
    : tone_profile(window, shape, { lag_unit(shape), 2 * lag_unit(shape), 3 * lag_unit(shape) })
{
}

tone_profile tone_profile::of_fill(span<const cfloat> window, const waveform& shape)
{
    const std::size_t word = 16 * shape.working_samples();
    return { window, shape, { word, word, word } };
}

tone_profile::tone_profile(span<const cfloat> window, const waveform& shape, const lag_list& lags)
{
    const std::size_t symbol_samples = shape.working_samples();
    const std::size_t size = cell_symbols * symbol_samples;
    const std::size_t first = lags.back();
    std::vector<cell> cells((std::max(window.size(), first) - first) / size);
    for (std::size_t c = 0; c < cells.size(); ++c) {
        const cfloat* const x = &window[first + c * size];
        for (std::size_t i = 0; i < size; ++i) {
            cells[c].power += std::norm(x[i]);
            for (std::size_t lag = 0; lag < lags.size(); ++lag)
                cells[c].products[lag] += x[i] * std::conj(*(x + i - lags[lag]));
        }
    }

    const std::size_t length =
        std::min(shape.bits == 1 ? binary_part_cells : quaternary_part_cells, cells.size());
    struct part {
        float power, share;
        std::size_t first_cell;
    };
    std::vector<part> parts;
    float strongest = 0;
    for (std::size_t start = 0; length > 0 && start + length <= cells.size(); ++start) {
        cell sum;
        float weakest = HUGE_VALF;
        for (const cell& each : span<const cell>(cells).subspan(start, length)) {
            sum.power += each.power;
            weakest = std::min(weakest, each.power);
            for (std::size_t lag = 0; lag < lags.size(); ++lag)
                sum.products[lag] += each.products[lag];
        }
        if (!(weakest * static_cast<float>(length) > least_cell_power * sum.power))
            continue;
        float least = HUGE_VALF;
        for (const cfloat product : sum.products)
            least = std::min(least, std::norm(product / sum.power));
        parts.push_back({ sum.power, std::sqrt(least), start });
        strongest = std::max(strongest, sum.power);
    }

    bool is_first = true;
    for (const part& each : parts) {
        if (each.power < least_part_power * strongest)
            continue;
        most_share = std::max(most_share, each.share);
        if (std::exchange(is_first, false) || each.share < least_share) {
            least_share = each.share;
            const std::size_t middle = first + each.first_cell * size + length * size / 2;
            most_modulated =
                (static_cast<double>(middle) - static_cast<double>(window.size()) / 2) /
                static_cast<double>(symbol_samples);
        }
    }
}

widest_swing::widest_swing(span<const cfloat> window, std::size_t symbol_samples)
{
    // The frequency is a mean over three symbols. A stretch is two cells longer than a sync word.
    constexpr std::size_t mean_symbols = 3, stretch_cells = 6;
    std::vector<cfloat> steps(window.size() - 1);
    std::vector<float> phases(window.size());
    multiply_conjugate(window.subspan(1), window.data(), 1, steps.data());
    angles(steps, &phases[1]);
    std::partial_sum(phases.begin(), phases.end(), phases.begin());
    const std::size_t lag = mean_symbols * symbol_samples;
    const std::size_t cell = cell_symbols * symbol_samples;
    // In noise and silence the phase is random, so weak cells are left out.
    const float least_power = least_cell_power * energy(window) / static_cast<float>(window.size());
    std::vector<float> lows;
    std::vector<float> highs;
    for (std::size_t first = 0; first + cell + lag <= phases.size(); first += cell) {
        float low = HUGE_VALF;
        float high = -HUGE_VALF;
        float weakest = HUGE_VALF;
        for (std::size_t i = first; i < first + cell; ++i) {
            low = std::min(low, phases[i + lag] - phases[i]);
            high = std::max(high, phases[i + lag] - phases[i]);
            weakest = std::min({ weakest, std::norm(window[i]), std::norm(window[i + lag]) });
        }
        lows.push_back(weakest > least_power ? low : HUGE_VALF);
        highs.push_back(weakest > least_power ? high : -HUGE_VALF);
    }
    for (std::size_t first = 0; first + stretch_cells <= lows.size(); ++first) {
        const auto low = std::min_element(&lows[first], &lows[first] + stretch_cells);
        const auto high = std::max_element(&highs[first], &highs[first] + stretch_cells);
        const auto swing = static_cast<float>((*high - *low) / (2 * pi * mean_symbols));
        usual_size += std::max(swing, 0.0F) / static_cast<float>(lows.size() + 1 - stretch_cells);
        if (swing > size) {
            size = swing;
            const auto cells = static_cast<double>(low - lows.data() + high - highs.data() + 1) / 2;
            const std::size_t symbols = window.size() / symbol_samples;
            middle = cells * cell_symbols + (mean_symbols - static_cast<double>(symbols)) / 2;
        }
    }
}

bool is_mostly_fill(span<const cfloat> window, std::size_t symbol_samples)
{
    // An echo at exactly the lag, or a whole-number h, gives a correlation of about a half.
    constexpr float repeated_share = 0.68F;
    constexpr std::array<std::size_t, 3> lag_symbols{ 16, 20, 24 };
    return std::any_of(lag_symbols.begin(), lag_symbols.end(), [&](std::size_t symbols) {
        const span<const cfloat> later =
            window.subspan(std::min(symbols * symbol_samples, window.size()));
        return std::abs(correlate(later, window.data())) > repeated_share * energy(later);
    });
}

} // namespace gr::aerocpm
