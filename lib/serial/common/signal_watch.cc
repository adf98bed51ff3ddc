// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/common/signal_watch.h"

#include "dsp/vector_ops.h"
#include "serial/common/blind_start.h"

namespace gr::aerocpm {
namespace {

// These lengths are in symbols. The interval between scans doubles from `longest_window` up.
constexpr double longest_window = 2048, shortest_window = 256, longest_interval = 1 << 19;
//! The dispersion of n symbols of noise is below 1 - margin / sqrt(n) about once in 10^9.
constexpr double dispersion_margin = 9;
constexpr float least_over_floor = 1.5F;
constexpr std::size_t most_others = 16;

} // namespace

signal_watch::signal_watch(const waveform& shape, const sample_history& history, double own_reach)
    : d_shape(shape),
      d_history(history),
      d_everywhere{ 0, HUGE_VAL, shape.symbol_samples },
      d_own_reach(own_reach),
      d_scanner(shape, history, 0, d_everywhere),
      d_source(shape, history, 0),
      d_interval(longest_window * shape.symbol_samples)
{
}

void signal_watch::scan(double oldest, double own_frequency)
{
    const double symbol = d_shape.symbol_samples;
    const double from =
        std::max(oldest - longest_window * symbol, static_cast<double>(d_history.begin()));
    const double symbols = std::floor((oldest - from) / symbol);
    if (oldest < d_next || symbols < shortest_window)
        return;
    d_next = oldest + d_interval;
    d_interval = std::min(2 * d_interval, longest_interval * symbol);

    d_source.gate = { from, oldest };
    d_source.dc = mean(d_history.view_between(0, from, oldest));
    std::vector<cfloat> probe(static_cast<std::size_t>(symbols) * d_shape.working_samples());
    for (const spectrum_scanner::band& band :
         d_scanner.scan(d_source.gate, d_source.dc, least_over_floor)) {
        const search_band around{ band.frequency, d_own_reach, symbol };
        const auto is_within = [&](double frequency) { return around.contains(frequency); };
        if (is_within(own_frequency) || std::any_of(d_others.begin(), d_others.end(), is_within) ||
            d_others.size() == most_others)
            continue;
        d_source.read({ (from + oldest) / 2, symbol, band.frequency }, probe);
        if (dispersion(probe) < 1 - dispersion_margin / std::sqrt(symbols))
            d_others.push_back(band.frequency);
    }
}

} // namespace gr::aerocpm
