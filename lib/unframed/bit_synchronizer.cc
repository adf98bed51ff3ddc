// SPDX-License-Identifier: GPL-3.0-or-later
#include "unframed/bit_synchronizer.h"

namespace gr::aerocpm {
namespace {

//! How many symbols it keeps while it searches, to go back to.
constexpr double look_back = 8192;
//! The longest fade, in symbols, through which it keeps count.
constexpr double longest_fade = 1024;
constexpr double half_window = signal_search::window / 2.0;
//! How many symbols beyond a window's middle it may read, to make sure of an acquisition there.
constexpr double look_ahead = 6 * half_window;

//! A signal that returns is the same one if its frequency is within this, in turns a symbol, and
//! its symbols are within this share of a symbol of where they would have been.
constexpr double same_frequency = 0.02, same_timing = 0.25;

//! A later acquisition confirms the first if it tracks back to within this many symbols of it.
constexpr double confirming_reach = 8;

//! While it tracks, it keeps samples from before the signal may have ended, to search them again.
constexpr double tracking_look_back = 4 * burst_edge::patience;

} // namespace

bit_synchronizer::bit_synchronizer(const unframed_spec& spec,
                                   std::optional<double> max_offset,
                                   sample_history& history,
                                   executor& workers)
    : d_spec(spec),
      d_shape(spec),
      d_history(history),
      d_source(d_shape, history, 0),
      d_search(
          d_shape, max_offset.value_or(1) * d_shape.symbol_samples, history, d_source, workers),
      d_forward(d_shape, d_source, workers, 1),
      d_backward(d_shape, d_source, workers, -1),
      d_next_search(half_window * d_shape.symbol_samples)
{
}

void bit_synchronizer::finish()
{
    if (std::exchange(d_finished, true))
        return;
    if (d_delivered == 0 && !d_tracking) // a stream that is shorter than a window
        d_next_search = std::min(d_next_search,
                                 std::max(static_cast<double>(d_history.end()) / 2,
                                          d_next_search - half_window * d_shape.symbol_samples));
    run(true);
    end_burst();
}

void bit_synchronizer::restart()
{
    d_search.restart();
    d_next_search = half_window * d_shape.symbol_samples;
    d_delivered = 0;
    d_finished = false;
}

void bit_synchronizer::run(bool to_the_end)
{
    const double symbol = d_shape.symbol_samples;
    const auto end = static_cast<double>(d_history.end());
    const auto at_hand = [&](double position) {
        return position + static_cast<double>(d_source.margin()) < end;
    };
    while (true) {
        if (d_tracking && (d_forward.over() || (to_the_end && d_forward.position() > end))) {
            lose_signal();
        } else if (d_tracking && (to_the_end || at_hand(d_forward.needs()))) {
            follow();
        } else if (!d_tracking && (to_the_end ? d_next_search - half_window * symbol < end
                                              : at_hand(d_next_search + look_ahead * symbol))) {
            if (const auto found = d_search.look(d_next_search))
                begin_burst(confirm(*found));
            else if (d_next_search > d_delivered + 2 * longest_fade * symbol)
                end_burst();
            d_next_search += half_window * symbol;
        } else {
            return;
        }
        const double kept = d_tracking ? tracking_look_back : look_back;
        const double now = d_tracking ? d_forward.position() : d_next_search;
        d_history.forget_before(std::llround(now - kept * symbol));
    }
}

std::optional<std::size_t> bit_synchronizer::symbols_in_fade(double until, double frequency) const
{
    if (!d_faded || std::abs(frequency - d_faded->frequency) > same_frequency)
        return {};
    const double symbols = (until - d_delivered) / d_faded->symbol_samples;
    if (symbols < -same_timing || symbols > longest_fade ||
        std::abs(symbols - std::round(symbols)) > same_timing)
        return {};
    return std::lround(symbols);
}

/* A burst's first window is partly noise, so what it gives can cause errors for hundreds of
 * symbols. An acquisition further on is better, if the signal can be tracked back from it. */
acquisition_result bit_synchronizer::confirm(const acquisition_result& first)
{
    const auto later =
        d_search.look_again(first.position + 2 * half_window * d_shape.symbol_samples);
    if (!later)
        return first;
    std::vector<float> unused;
    d_forward.start(*later, d_search.dc());
    d_forward.advance(unused);
    d_search.set_dc(d_forward.dc());
    d_backward.start(*later, d_search.dc());
    while (d_backward.locked() &&
           d_backward.position() > first.position + confirming_reach * d_shape.symbol_samples)
        d_backward.advance(unused);
    return d_forward.locked() && d_backward.locked() ? *later : first;
}

void bit_synchronizer::begin_burst(const acquisition_result& start)
{
    bit_run before;
    d_backward.start(start, d_search.dc());
    const double limit = std::max(d_delivered, static_cast<double>(d_history.begin())) - 1;
    while (!d_backward.over() && d_backward.position() > limit)
        d_backward.advance(before.llrs);
    d_backward.close(before.llrs);
    std::size_t symbols = before.llrs.size() / d_shape.bits;
    while (symbols > 0 && d_backward.position_of(symbols) < limit - d_shape.symbol_samples / 2)
        --symbols;
    before.llrs.resize(symbols * d_shape.bits);
    std::reverse(before.llrs.begin(), before.llrs.end());
    for (std::size_t i = 0; d_shape.bits == 2 && i < before.llrs.size(); i += 2)
        std::swap(before.llrs[i], before.llrs[i + 1]);

    ++d_stats.acquisitions;
    d_symbols = 0;
    d_acquired = start.position;
    before.position = d_backward.position_of(symbols) + 0.5;
    if (const auto missed = symbols_in_fade(d_backward.position_of(symbols), start.frequency)) {
        before.llrs.insert(before.llrs.begin(), *missed * d_shape.bits, 0.0F);
        before.position = d_delivered + 0.5;
        d_faded.reset();
    } else {
        end_burst();
        d_randomiser = {};
        d_burst_start = before.position;
        before.starts_burst = true;
    }
    d_forward.start(start, d_search.dc());
    d_tracking = true;
    deliver(std::move(before));
}

void bit_synchronizer::follow()
{
    bit_run run;
    d_forward.advance(run.llrs);
    run.position = d_forward.position_of(d_symbols) + 0.5;
    d_symbols += run.llrs.size() / d_shape.bits;
    d_stats.locked = d_forward.locked();
    if (d_stats.locked) {
        d_meter.add({ d_forward.esn0() / d_shape.symbol_samples,
                      d_forward.frequency() * d_shape.symbol_rate,
                      1e6 * (d_shape.symbol_samples / d_forward.symbol_samples() - 1),
                      0,
                      d_forward.power() },
                    static_cast<double>(run.llrs.size()));
        d_stats.h = d_forward.h_scale() * d_shape.indices[0];
    }
    if (!run.llrs.empty())
        deliver(std::move(run));
}

void bit_synchronizer::lose_signal()
{
    bit_run run;
    run.position = d_forward.position_of(d_symbols) + 0.5;
    d_forward.close(run.llrs);
    d_delivered =
        std::max(d_forward.position_of(d_symbols + run.llrs.size() / d_shape.bits), d_acquired);
    d_next_search = d_delivered + half_window * d_shape.symbol_samples;
    d_faded = { d_forward.symbol_samples(), d_forward.frequency() };
    d_tracking = false;
    d_search.set_dc(d_forward.dc());
    d_stats.locked = false;
    deliver(std::move(run));
}

void bit_synchronizer::end_burst()
{
    if (!std::exchange(d_faded, std::nullopt))
        return;
    deliver({ {}, d_delivered, false, true });
    const std::int64_t start = std::max(std::llround(d_burst_start), 0LL);
    d_bursts.push_back({ start, std::llround(d_delivered) - start });
}

void bit_synchronizer::deliver(bit_run run)
{
    if (d_spec.invert)
        std::transform(run.llrs.begin(), run.llrs.end(), run.llrs.begin(), std::negate<>());
    for (std::size_t i = 0; d_spec.randomise && i < run.llrs.size(); ++i)
        run.llrs[i] = d_randomiser.restore(run.llrs[i]);
    d_stats.bits += run.llrs.size();
    d_runs.push_back(std::move(run));
}

link_stats bit_synchronizer::stats() const
{
    link_stats stats = d_stats;
    stats.bytes = ceil_div(stats.bits, 8);
    d_meter.write_into(stats);
    return stats;
}

} // namespace gr::aerocpm
