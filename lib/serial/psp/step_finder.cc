// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/step_finder.h"

namespace gr::aerocpm {
namespace {

constexpr std::size_t lanes = window_demodulator::lanes;
//! The largest step in cycles per symbol, beyond which the resampler's filter cuts the signal.
constexpr double largest_step = 0.3;
constexpr int refining_rounds = 3, zooms = 4;

//! Returns the likeliest of the windows vary(0) to vary(count - 1).
template <typename F>
placement best_of(window_demodulator& demodulator, std::size_t count, float gain, const F& vary)
{
    std::pair<float, std::size_t> best{ std::numeric_limits<float>::lowest(), 0 };
    std::array<placement, lanes> variants{};
    for (std::size_t first = 0; first < count; first += lanes) {
        for (std::size_t lane = 0; lane < lanes; ++lane)
            variants[lane] = vary(first + lane);
        demodulator.load(0, variants);
        demodulator.compare(gain);
        for (std::size_t lane = 0; lane < lanes; ++lane)
            best = std::max(best, { demodulator.likelihood(lane), first + lane });
    }
    return vary(best.second);
}

} // namespace

std::optional<double>
find_frequency(window_demodulator& demodulator, const waveform& shape, placement window, float gain)
{
    // With M = 4, wrong frequencies fit nearly as well, so the true one must lie close to the grid.
    const double spacing = shape.order == 2 ? 0.02 : 0.004;
    const auto count = static_cast<std::size_t>(2 * largest_step / spacing);
    window = best_of(demodulator, count, widest_coherent_gain, [&](std::size_t i) {
        placement variant = window;
        variant.frequency += spacing * static_cast<double>(i) - largest_step;
        return variant;
    });
    for (int round = 1;; ++round) {
        demodulator.load(0, window);
        demodulator.detect(round < refining_rounds ? widest_coherent_gain : gain);
        const window_report& report = demodulator.report(0);
        window.frequency += report.frequency.value;
        if (round == refining_rounds)
            return report.good ? std::optional(window.frequency) : std::nullopt;
    }
}

double find_step(window_demodulator& demodulator, placement window, double first, double last)
{
    for (int zoom = 0; zoom < zooms; ++zoom) {
        const double spacing = (last - first) / (2 * lanes);
        window = best_of(demodulator, 2 * lanes, widest_coherent_gain, [&](std::size_t i) {
            placement variant = window;
            variant.step_symbol = first + spacing * (static_cast<double>(i) + 0.5);
            return variant;
        });
        first = window.step_symbol - 2 * spacing;
        last = window.step_symbol + 2 * spacing;
    }
    return window.step_symbol;
}

} // namespace gr::aerocpm
