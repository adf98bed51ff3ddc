// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/window_recovery.h"

#include "serial/psp/burst_finder.h"

#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

constexpr std::size_t shortest = batch_scheduler::shortest;
constexpr std::size_t lanes = window_demodulator::lanes;
constexpr std::size_t lead_in = window_demodulator::lead_in;
constexpr std::size_t lead_out = window_demodulator::lead_out;

//! A bad window is a fade, not worth detecting again, if its Es/N0 is below both `faded_esn0` and
//! this share of the recent mean.
constexpr double faded_share = 0.4;
//! A window that was not as predicted is detected at most this many times; more do not converge.
constexpr int retries = 3;
//! With M = 4 some wrong frequency always fits nearly as well, so a step must raise the
//! log-likelihood by this much.
constexpr float quaternary_step_evidence = 4;
//! A timing far from the clock's prediction must raise the log-likelihood by this much.
constexpr double clock_jump_evidence = 10;
//! A window with this share of the recent Es/N0 still fits as well as before.
constexpr double undiminished_share = 0.8;
//! A step in frequency leaves at least this share of the power.
constexpr float steady_power = 0.6F;
//! The largest step in cycles per symbol, beyond which the resampler's filter cuts the signal.
constexpr double largest_step = 0.3;
constexpr int refit_rounds = 3, zooms = 4;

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

//! Returns the frequency of a window whose timing is known, if a signal lies near the given one.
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
        demodulator.detect(round < refit_rounds ? widest_coherent_gain : gain);
        const window_report& report = demodulator.report(0);
        window.frequency += report.frequency.value;
        if (round == refit_rounds)
            return report.good ? std::optional(window.frequency) : std::nullopt;
    }
}

//! Returns the symbol between `first` and `last`, counted from the middle, where a step occurs.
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

} // namespace

window_recovery::window_recovery(const waveform& shape,
                                 adaptive_equalizer& source,
                                 window_batch& batch,
                                 const burst_progress& burst)
    : d_shape(shape),
      d_source(source),
      d_batch(batch),
      d_burst(burst)
{
    constexpr std::size_t probed = lead_in + 2 * shortest;
    placement where = burst.loops.place(burst.next, shortest);
    where.position =
        burst.loops.position_of(static_cast<double>(burst.next) + probed / 2.0 - lead_in);
    std::vector<cfloat> probe(probed * shape.working_samples());
    source.read(where, probe);
    d_powers = symbol_powers(probe, shape.working_samples());
}

measured_window
window_recovery::detect(const sync_loops& loops, float gain, const carrier_anchor& anchor)
{
    d_batch.load(loops, d_burst.next, shortest, 1);
    d_batch.detect(gain, anchor);
    return d_batch.window(0);
}

//! Another burst may follow a gap closely. The signal after the gap belongs to this burst only if
//! it is exactly as predicted.
std::optional<std::size_t> window_recovery::close_at_gap()
{
    const sync_loops& loops = d_burst.loops;
    const std::size_t next = d_burst.next;
    const std::optional<symbol_run> gap =
        first_gap(d_powers, std::pow(d_burst.edge.amplitude(), 2.0F), d_burst.edge.noise());
    // The acquisition lies within the burst, so a gap before it does not count.
    const std::size_t acquired = lead_in - std::min(next, lead_in);
    if (!gap || gap->first > lead_in + shortest + lead_out || gap->end <= acquired)
        return {};
    const time_gate whole = d_source.gate();
    const auto cut = [&](std::size_t symbol, bool keeps_later) {
        const double place = loops.position_of(static_cast<double>(next + symbol) - lead_in);
        time_gate gate = whole;
        if (keeps_later == (loops.symbol_samples() > 0))
            gate.from = std::max(gate.from, place);
        else
            gate.to = std::min(gate.to, place);
        d_source.set_gate(gate);
    };
    if (gap->end + shortest / 2 <= d_powers.size()) {
        cut(gap->end, true);
        d_batch.load(loops, next + std::max(gap->end, lead_in) / 2 * 2 - lead_in, shortest, 1);
        d_batch.demodulator.detect(loops.gain());
        d_source.set_gate(whole);
        if (d_burst.expects(d_batch.window(0)))
            return {};
    }
    constexpr std::size_t margin = 2;
    cut(gap->first + margin, false);
    return std::max(gap->first + margin, lead_in) - lead_in;
}

//! After a tone, searches the timing of the modulated symbols that follow it.
sync_loops window_recovery::fit_timing()
{
    constexpr std::size_t symbols = shortest + lead_in;
    sync_loops loops = d_burst.loops;
    if (!loops.is_coasting())
        return loops;
    window_demodulator& demodulator = d_batch.demodulator;
    demodulator.begin(symbols);
    demodulator.tune(loops.h_scale(), loops.parity());
    const placement predicted = loops.place(d_burst.next, symbols);
    const double period = static_cast<double>(d_shape.indices.size()) * predicted.step;
    std::array<placement, lanes> tried{};
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        tried[lane] = predicted;
        tried[lane].position += std::remainder(static_cast<double>(lane) / lanes, 1.0) * period;
    }
    demodulator.load(0, tried);
    demodulator.detect(loops.gain_at_least(0));
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        const double error = demodulator.report(lane).timing.value * predicted.step;
        tried[lane].position =
            predicted.position +
            std::remainder(tried[lane].position + error - predicted.position, period);
    }
    demodulator.load(0, tried);
    demodulator.detect(loops.gain_at_least(0));

    // A few symbols may fit at several timings, and then the prediction decides.
    const double deviation = loops.timing_deviation_at(static_cast<double>(d_burst.next + symbols));
    const auto log_posterior = [&](std::size_t lane) {
        const double distance = (tried[lane].position - predicted.position) / deviation;
        return 2 * demodulator.likelihood(lane) / d_burst.edge.noise() -
               std::min(distance * distance / 2, clock_jump_evidence);
    };
    std::size_t best = 0;
    for (std::size_t lane = 1; lane < lanes; ++lane)
        best = log_posterior(lane) > log_posterior(best) ? lane : best;
    const window_report& report = demodulator.report(best);
    if (report.measures_clock() && report.esn0 > faded_esn0)
        loops.retime({ report, tried[best], loops.h_scale(), d_burst.next, symbols });
    return loops;
}

//! Returns the loops after a few corrections by the window's errors, or unchanged if none fits.
sync_loops window_recovery::fit_drift(const sync_loops& start)
{
    sync_loops loops = start;
    for (int round = 0;; ++round) {
        const measured_window window =
            detect(loops, loops.gain_at_least(round == 0 ? 0 : 1), d_burst.anchor);
        const window_report& report = window.report;
        const bool good = d_burst.edge.continues(report);
        const bool faded =
            !good && report.esn0 < faded_share * d_burst.esn0 && report.esn0 < faded_esn0;
        if (faded || (good && loops.predicts(window)) || round + 1 == retries) {
            if (good && round == 0)
                loops.update(window, shortest);
            return good ? loops : d_burst.loops;
        }
        loops.widen(window);
        loops.update(window, shortest);
    }
}

//! If the next window has another frequency, as after a Doppler correction, returns the loops with
//! a step to that frequency.
std::optional<sync_loops> window_recovery::fit_step()
{
    sync_loops loops = d_burst.loops;
    window_demodulator& demodulator = d_batch.demodulator;
    const placement later = loops.place(d_burst.next + shortest + lead_out, shortest);
    demodulator.begin(shortest, lead_out);
    demodulator.tune(loops.h_scale(), loops.parity());
    // Fill fits at many frequencies, so there is a step only if the present one has ceased to fit.
    demodulator.load(0, later);
    demodulator.detect(loops.gain_at_least(0));
    if (const window_report& plain = demodulator.report(0);
        plain.good && plain.frequency.within(sync_loops::allowed_frequency * loops.gain()) &&
        plain.esn0 * d_source.noise_share() >
            undiminished_share * std::min(d_burst.esn0, burst_progress::clean_esn0))
        return {};
    const std::optional<double> frequency =
        find_frequency(demodulator, d_shape, later, loops.gain());
    const window_report& clean = demodulator.report(0);
    if (!frequency ||
        clean.esn0 < faded_share * std::min(d_burst.esn0, burst_progress::clean_esn0) ||
        !clean.timing.within(2 * sync_loops::allowed_timing) ||
        error_estimate{ *frequency - later.frequency, clean.frequency.weight }.within(
            sync_loops::allowed_frequency * loops.gain()))
        return {};

    loops.add_step(
        static_cast<double>(d_burst.next), *frequency - later.frequency, clean.frequency.weight);
    demodulator.begin(shortest);
    constexpr double half = shortest / 2.0;
    loops.move_step(half + find_step(demodulator,
                                     loops.place(d_burst.next, shortest),
                                     -half - lead_in,
                                     half + lead_out));
    return loops;
}

window_recovery::outcome window_recovery::refit()
{
    const burst_edge& edge = d_burst.edge;
    const float later = std::accumulate(d_powers.end() - shortest, d_powers.end(), 0.0F) / shortest;
    const bool keeps_power = later - edge.noise() > steady_power * std::pow(edge.amplitude(), 2.0F);
    const float gain = d_burst.loops.gain_at_least(1);
    const auto fits = [&](const sync_loops& loops, float its_gain, const carrier_anchor& anchor) {
        return edge.continues(detect(loops, its_gain, anchor).report);
    };
    const auto likelihood = [&] { return 2 * d_batch.demodulator.likelihood(0) / edge.noise(); };

    const sync_loops gradual = fit_drift(fit_timing());
    // A step may have spoilt the decisions just before the window, so no anchor is used.
    if (const std::optional<sync_loops> stepped = keeps_power ? fit_step() : std::nullopt) {
        detect(gradual, gain, {});
        const float to_beat = likelihood() + (d_shape.order > 2 ? quaternary_step_evidence : 0);
        if (fits(*stepped, gain, {}) && likelihood() > to_beat)
            return { *stepped, true };
    }

    // The detectors are tried from the one that assumes most to the one that assumes least.
    if (!fits(gradual, gain, d_burst.anchor) && keeps_power &&
        !(d_batch.demodulator.can_follow(gain) && fits(gradual, gain, {})) &&
        !(gradual.may_wander() && fits(gradual, carrier_gains[0], {})))
        detect(gradual, gain, {});
    return { gradual, false };
}

} // namespace gr::aerocpm
