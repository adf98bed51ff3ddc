// SPDX-License-Identifier: GPL-3.0-or-later
#include "unframed/bit_receiver.h"

namespace gr::aerocpm {
namespace {

//! How many symbols it keeps while it searches, to go back to.
constexpr double look_back = 8192;
//! The longest fade, in symbols, through which it keeps count.
constexpr double longest_fade = 1024;
constexpr double half_window = signal_finder::window / 2.0;
//! How many symbols beyond a window's middle it may read, to make sure of a foothold there.
constexpr double look_ahead = 6 * half_window;

} // namespace

bit_receiver::bit_receiver(const unframed_spec& spec)
    : d_spec(spec),
      d_shape(spec),
      d_history(1, 0),
      d_reader(d_shape, d_history),
      d_finder(std::in_place, d_reader, d_history),
      d_search(half_window * d_shape.symbol_samples)
{
}

void bit_receiver::push(span<const cfloat> samples)
{
    constexpr std::size_t helping = 16384;
    for (std::size_t done = 0; done < samples.size(); done += helping) {
        const cfloat* const next = &samples[done];
        d_history.append({ &next, 1 }, std::min(helping, samples.size() - done));
        run(false);
    }
    d_stats.samples += samples.size();
}

void bit_receiver::finish()
{
    if (std::exchange(d_finished, true))
        return;
    if (d_delivered == 0 && !d_tracker) // a stream that is shorter than a window
        d_search = std::min(d_search,
                            std::max(static_cast<double>(d_history.end()) / 2,
                                     d_search - half_window * d_shape.symbol_samples));
    run(true);
    end_burst();
}

void bit_receiver::restart()
{
    d_history = sample_history(1, 0);
    d_reader.sampler.dc = 0;
    d_finder.emplace(d_reader, d_history);
    d_search = half_window * d_shape.symbol_samples;
    d_delivered = 0;
    d_finished = false;
}

void bit_receiver::run(bool to_the_end)
{
    const double symbol = d_shape.symbol_samples;
    const auto end = static_cast<double>(d_history.end());
    const auto at_hand = [&](double position) {
        return position + static_cast<double>(d_reader.sampler.margin()) < end;
    };
    while (true) {
        if (d_tracker && (d_tracker->over() || (to_the_end && d_tracker->position() > end))) {
            lose_signal();
        } else if (d_tracker && (to_the_end || at_hand(d_tracker->needs()))) {
            follow();
        } else if (!d_tracker && (to_the_end ? d_search - half_window * symbol < end
                                             : at_hand(d_search + look_ahead * symbol))) {
            if (const auto found = d_finder->look(d_search))
                begin_burst(surer(*found));
            else if (d_search > d_delivered + 2 * longest_fade * symbol)
                end_burst();
            d_search += half_window * symbol;
        } else {
            return;
        }
        const double kept = d_tracker ? 4 * burst_edge::patience : look_back;
        const double now = d_tracker ? d_tracker->position() : d_search;
        d_history.forget_before(std::llround(now - kept * symbol));
    }
}

std::optional<std::size_t> bit_receiver::symbols_in_fade(double until, double frequency) const
{
    if (!d_faded || std::abs(frequency - d_faded->second) > 0.02)
        return {};
    const double symbols = (until - d_delivered) / d_faded->first;
    if (symbols < -0.25 || symbols > longest_fade || std::abs(symbols - std::round(symbols)) > 0.25)
        return {};
    return std::lround(symbols);
}

/* A burst's first window is partly noise, so its foothold can cause errors for hundreds of symbols.
 * One from further on is better, if the signal can be followed back from it. */
foothold bit_receiver::surer(const foothold& first)
{
    const auto later =
        d_finder->look_again(first.position + 2 * half_window * d_shape.symbol_samples);
    if (!later)
        return first;
    std::vector<float> unused;
    burst_tracker on(d_reader, *later, 1);
    on.advance(unused);
    burst_tracker back(d_reader, *later, -1);
    while (back.locked() && back.position() > first.position + 8 * d_shape.symbol_samples)
        back.advance(unused);
    return on.locked() && back.locked() ? *later : first;
}

void bit_receiver::begin_burst(const foothold& start)
{
    bit_run before;
    burst_tracker back(d_reader, start, -1);
    const double limit = std::max(d_delivered, static_cast<double>(d_history.begin())) - 1;
    while (!back.over() && back.position() > limit)
        back.advance(before.llrs);
    back.close(before.llrs);
    std::size_t symbols = before.llrs.size() / d_shape.bits;
    while (symbols > 0 && back.position_of(symbols) < limit - d_shape.symbol_samples / 2)
        --symbols;
    before.llrs.resize(symbols * d_shape.bits);
    std::reverse(before.llrs.begin(), before.llrs.end());
    for (std::size_t i = 0; d_shape.bits == 2 && i < before.llrs.size(); i += 2)
        std::swap(before.llrs[i], before.llrs[i + 1]);

    ++d_stats.acquisitions;
    d_symbols = 0;
    d_foothold = start.position;
    before.position = back.position_of(symbols) + 0.5;
    if (const auto missed = symbols_in_fade(back.position_of(symbols), start.frequency)) {
        before.llrs.insert(before.llrs.begin(), *missed * d_shape.bits, 0.0F);
        before.position = d_delivered + 0.5;
        d_faded.reset();
    } else {
        end_burst();
        d_randomiser = {};
        d_burst_start = before.position;
        before.starts_burst = true;
    }
    d_tracker.emplace(d_reader, start, 1);
    deliver(std::move(before));
}

void bit_receiver::follow()
{
    bit_run run;
    d_tracker->advance(run.llrs);
    run.position = d_tracker->position_of(d_symbols) + 0.5;
    d_symbols += run.llrs.size() / d_shape.bits;
    d_stats.locked = d_tracker->locked();
    if (d_stats.locked) {
        const auto bits = static_cast<double>(run.llrs.size());
        d_totals.bits += bits;
        d_totals.esn0 += bits * d_tracker->esn0();
        d_totals.frequency += bits * d_tracker->frequency();
        d_totals.symbol_samples += bits * d_tracker->symbol_samples();
        d_stats.latest_snr_db = 10 * std::log10(d_tracker->esn0() / d_shape.symbol_samples);
        d_stats.latest_cfo_hz = d_tracker->frequency() * d_shape.symbol_rate;
        d_stats.h = d_tracker->h_scale() * d_shape.indices[0];
    }
    if (!run.llrs.empty())
        deliver(std::move(run));
}

void bit_receiver::lose_signal()
{
    bit_run run;
    run.position = d_tracker->position_of(d_symbols) + 0.5;
    d_tracker->close(run.llrs);
    d_delivered =
        std::max(d_tracker->position_of(d_symbols + run.llrs.size() / d_shape.bits), d_foothold);
    d_search = d_delivered + half_window * d_shape.symbol_samples;
    d_faded = { d_tracker->symbol_samples(), d_tracker->frequency() };
    d_tracker.reset();
    d_stats.locked = false;
    deliver(std::move(run));
}

void bit_receiver::end_burst()
{
    if (!std::exchange(d_faded, std::nullopt))
        return;
    deliver({ {}, d_delivered, false, true });
    const std::int64_t start = std::max(std::llround(d_burst_start), 0LL);
    d_bursts.push_back({ start, std::llround(d_delivered) - start });
}

void bit_receiver::deliver(bit_run run)
{
    if (d_spec.invert)
        std::transform(run.llrs.begin(), run.llrs.end(), run.llrs.begin(), std::negate<>());
    for (std::size_t i = 0; d_spec.randomise && i < run.llrs.size(); ++i)
        run.llrs[i] = d_randomiser.restore(run.llrs[i]);
    d_stats.bits += run.llrs.size();
    d_runs.push_back(std::move(run));
}

link_stats bit_receiver::stats() const
{
    link_stats stats = d_stats;
    stats.bytes = ceil_div(stats.bits, 8);
    if (d_totals.bits > 0) {
        stats.snr_db = 10 * std::log10(d_totals.esn0 / d_totals.bits / d_shape.symbol_samples);
        stats.cfo_hz = d_totals.frequency / d_totals.bits * d_shape.symbol_rate;
        stats.clock_ppm =
            1e6 * (d_shape.symbol_samples * d_totals.bits / d_totals.symbol_samples - 1);
    }
    return stats;
}

} // namespace gr::aerocpm
