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

//! So many symbols between two bursts may hold a third.
constexpr double room_for_a_burst = 32;
//! At a pause, a burst is over if so many symbols follow it.
constexpr double quiet_symbols = 12;

//! An equalised signal below this Eb/N0 is reviewed after so many symbols, and then at doubling
//! intervals up to the longest. A new lock must have so many times its Es/N0.
constexpr double doubtful_ebn0 = 10, better_lock = 1.7;
constexpr std::size_t first_review = 4096, longest_review_wait = 1 << 18;

//! While it tracks, it keeps samples from before the signal may have ended, to search them again.
constexpr double tracking_look_back = 4 * burst_edge::patience;

} // namespace

bit_synchronizer::bit_synchronizer(const unframed_spec& spec,
                                   std::optional<double> max_offset,
                                   sample_history& history,
                                   executor& workers)
    : stream_synchronizer(spec, history),
      d_search(d_shape, max_offset.value_or(1) * d_shape.symbol_samples, history),
      d_forward(d_shape, history, workers, 1),
      d_backward(d_shape, history, workers, -1),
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
    run_to(reach::end);
    end_burst();
}

void bit_synchronizer::restart()
{
    d_search.restart();
    d_next_search = half_window * d_shape.symbol_samples;
    d_delivered = 0;
    d_plain.reset();
    d_finished = false;
}

void bit_synchronizer::pause()
{
    // What it searches now it must search again when it has the whole windows.
    const double searched = d_tracking ? 0 : d_next_search;
    run_to(reach::pause);
    if (d_tracking)
        return;
    d_next_search = std::max(searched, d_delivered + half_window * d_shape.symbol_samples);
    end_burst();
}

void bit_synchronizer::run_to(reach how_far)
{
    while (step(how_far)) {
        const double kept = d_tracking ? tracking_look_back : look_back;
        const double now = d_tracking ? d_forward.position() : d_next_search;
        d_history.forget_before(std::llround(now - kept * d_shape.symbol_samples));
    }
}

//! Returns whether it could do anything.
bool bit_synchronizer::step(reach how_far)
{
    const double symbol = d_shape.symbol_samples;
    const auto end = static_cast<double>(d_history.end());
    const bool hurries = how_far != reach::whole_batches;
    const auto at_hand = [&](double position) {
        return position + static_cast<double>(d_search.margin()) < end;
    };
    if (d_tracking) {
        const bool can_review =
            at_hand(d_forward.position() + (d_search.echo_reach() + look_ahead) * symbol);
        if (d_forward.over() || (hurries && d_forward.position() > end))
            lose_signal();
        else if (is_in_doubt() && can_review)
            review_lock();
        else if ((hurries || !is_in_doubt()) &&
                 (at_hand(d_forward.needs()) || how_far == reach::end ||
                  (hurries && !give_open_end())))
            follow();
        else
            return false;
    } else if (d_search.suspects_echoes()) {
        if (!hurries && !at_hand(d_next_search + (d_search.echo_reach() + look_ahead) * symbol))
            return false;
        search(d_search.look_through_echoes(std::exchange(d_plain, {})));
    } else {
        if (hurries ? d_next_search - half_window * symbol >= end
                    : !at_hand(d_next_search + look_ahead * symbol))
            return false;
        d_plain = d_search.look(d_next_search, unheard());
        if (!d_search.suspects_echoes())
            search(d_plain ? std::optional(confirm(*std::exchange(d_plain, {}))) : std::nullopt);
    }
    return true;
}

//! An equaliser can settle on wrong decisions, as on those of a wrong frequency.
bool bit_synchronizer::is_in_doubt() const
{
    return d_symbols >= d_next_review && d_forward.source().filters() &&
           d_forward.esn0() < doubtful_ebn0 * d_shape.bits;
}

//! Starts again blindly, and goes over to the result if that is much better.
void bit_synchronizer::review_lock()
{
    d_next_review = d_symbols + std::min(d_symbols, longest_review_wait);
    auto found = d_search.second_opinion(
        d_forward.source().best_antenna(), d_forward.position(), d_forward.frequency());
    if (!found || found->esn0 < better_lock * d_forward.esn0())
        return;
    lose_signal();
    begin_burst(std::move(*found));
}

//! Ends the search of a window.
void bit_synchronizer::search(std::optional<acquisition_result> found)
{
    if (found)
        begin_burst(std::move(*found));
    else if (d_next_search > d_delivered + 2 * longest_fade * d_shape.symbol_samples)
        end_burst();
    d_next_search += half_window * d_shape.symbol_samples;
}

//! At a pause, if the burst reaches to the last sample, delivers its whole symbols and returns
//! true.
bool bit_synchronizer::give_open_end()
{
    const auto end = static_cast<double>(d_history.end());
    std::vector<float> llrs = d_forward.rehearse_end(end);
    std::size_t symbols = llrs.size() / d_shape.bits;
    if (d_forward.position_of(d_symbols + symbols) < end - quiet_symbols * d_shape.symbol_samples)
        return false;
    while (symbols > 0 &&
           d_forward.position_of(d_symbols + symbols) > end + d_shape.symbol_samples / 8)
        --symbols;
    llrs.resize(symbols * d_shape.bits);
    deliver(forward_run(std::move(llrs), d_symbols));
    return true;
}

//! Of the symbols from that one on, without those that have been delivered.
bit_run bit_synchronizer::forward_run(std::vector<float> llrs, std::size_t first)
{
    const std::size_t end = first + llrs.size() / d_shape.bits;
    const std::size_t old = std::min(d_given, end) - first;
    llrs.erase(llrs.begin(), llrs.begin() + static_cast<std::ptrdiff_t>(old * d_shape.bits));
    d_given = std::max(d_given, end);
    return { std::move(llrs), d_forward.position_of(first + old) + 0.5 };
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
    const double symbol = d_shape.symbol_samples;
    if (first.gate.from > unheard().from || first.gate.to < HUGE_VAL) // it was clear where it lies
        return first;
    auto later = d_search.look_again(first.position + 2 * half_window * symbol, unheard());
    d_search.drop_suspicion();
    if (!later || later->gate.from > first.gate.from)
        return first;
    std::vector<float> unused;
    d_forward.start(*later);
    d_forward.advance(unused);
    d_search.take_dc(d_forward.source().channel());
    d_search.give_dc(later->channel);
    d_backward.start(*later);
    while (d_backward.locked() &&
           d_backward.position() > first.position + confirming_reach * symbol)
        d_backward.advance(unused);
    return d_forward.locked() && d_backward.locked() ? *later : first;
}

std::vector<float> bit_synchronizer::track_back(const acquisition_result& start)
{
    std::vector<float> llrs;
    d_backward.start(start);
    const double limit = std::max(d_delivered, static_cast<double>(d_history.begin())) - 1;
    while (!d_backward.over() && d_backward.position() > limit)
        d_backward.advance(llrs);
    d_backward.close(llrs);
    std::size_t symbols = llrs.size() / d_shape.bits;
    while (symbols > 0 && d_backward.position_of(symbols) < limit - d_shape.symbol_samples / 2)
        --symbols;
    llrs.resize(symbols * d_shape.bits);
    std::reverse(llrs.begin(), llrs.end());
    for (std::size_t i = 0; d_shape.bits == 2 && i < llrs.size(); i += 2)
        std::swap(llrs[i], llrs[i + 1]);
    return llrs;
}

void bit_synchronizer::begin_burst(acquisition_result start)
{
    bit_run before;
    std::size_t symbols = 0;
    // The strongest burst of a window need not be its first. The later one is found again after it.
    while (true) {
        before.llrs = track_back(start);
        symbols = before.llrs.size() / d_shape.bits;
        const time_gate earlier{ unheard().from, d_backward.position_of(symbols) };
        const double from =
            std::max(earlier.from, d_next_search - half_window * d_shape.symbol_samples);
        auto next = earlier.to - from > room_for_a_burst * d_shape.symbol_samples
                        ? d_search.look_again(d_next_search, earlier)
                        : std::nullopt;
        d_search.drop_suspicion();
        // The first symbols of a weak burst are not another burst.
        if (!next || std::abs(next->frequency - start.frequency) < same_frequency)
            break;
        start = std::move(*next);
    }

    ++d_stats.acquisitions;
    d_symbols = d_given = 0;
    d_next_review = first_review;
    d_acquired = start.position;
    before.position = d_backward.position_of(symbols) + 0.5;
    if (const auto missed = symbols_in_fade(d_backward.position_of(symbols), start.frequency)) {
        before.llrs.insert(before.llrs.begin(), *missed * d_shape.bits, 0.0F);
        before.position = d_delivered + 0.5;
        d_faded.reset();
    } else {
        end_burst();
        before.starts_burst = true;
    }
    d_forward.start(start);
    d_tracking = true;
    deliver(std::move(before));
}

void bit_synchronizer::follow()
{
    std::vector<float> llrs;
    d_forward.advance(llrs);
    const std::size_t first = std::exchange(d_symbols, d_symbols + llrs.size() / d_shape.bits);
    bit_run run = forward_run(std::move(llrs), first);
    d_stats.locked = d_forward.locked();
    if (d_stats.locked) {
        d_meter.add({ d_forward.esn0() / d_shape.symbol_samples,
                      d_forward.frequency() * d_shape.symbol_rate,
                      1e6 * (d_shape.symbol_samples / d_forward.symbol_samples() - 1),
                      0,
                      d_forward.power() },
                    static_cast<double>(run.llrs.size()));
        d_stats.h = d_forward.h_scale() * d_shape.indices[0];
        d_stats.equalizing = d_forward.source().filters();
        d_response = d_forward.source().response(response_points);
    }
    if (!run.llrs.empty())
        deliver(std::move(run));
}

void bit_synchronizer::lose_signal()
{
    std::vector<float> llrs;
    d_forward.close(llrs);
    bit_run run = forward_run(std::move(llrs), d_symbols);
    d_delivered = std::max(d_forward.position_of(d_given), d_acquired);
    d_next_search = d_delivered + half_window * d_shape.symbol_samples;
    d_faded = { d_forward.symbol_samples(), d_forward.frequency() };
    d_tracking = false;
    d_search.take_dc(d_forward.source().channel());
    d_stats.locked = false;
    deliver(std::move(run));
}

void bit_synchronizer::end_burst()
{
    if (std::exchange(d_faded, std::nullopt))
        close_burst(d_delivered);
}

} // namespace gr::aerocpm
