// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/burst_tracker.h"

#include "serial/psp/tone_profile.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

constexpr std::size_t shortest_window = batch_scheduler::shortest;

//! The phase error is averaged over this many symbols. A mean above one marks a false lock.
constexpr float phase_error_memory = 1024;

// The gains of the loops that are updated once per window (Es/N0) and once per batch (DC).
constexpr double esn0_gain = loop_gain(1.0 / 14);
constexpr float dc_gain = loop_gain(3.0 / 34);

//! A metric is half the noise variance times a log-likelihood. Within a fade the noise estimate is
//! too low and the decisions are guesses, so those LLRs get a quarter of the weight.
constexpr float locked_llr_scale = 2, fading_llr_scale = 0.5F;

//! A window also fails if its Es/N0 is below this share of the recent mean.
constexpr double sudden_drop = 0.7;
//! Above this Eb/N0 (11.8 dB), the loops stay accurate with one measured window in each
//! `measured_batches` batches, and one more at the end of those that are detected at once.
constexpr double steady_ebn0 = 15;
constexpr std::size_t measured_batches = 4;
//! Above these Eb/N0 (11.5 and 13 dB), under one bit in 10^7 is wrong even if paths merge early.
constexpr double strong_binary_ebn0 = 14, strong_quaternary_ebn0 = 20;

//! Below this Es/N0, the equaliser would be trained on too many wrong decisions.
constexpr double least_equalised_esn0 = 3;
//! The interval between checks for echoes is the burst's length so far, within these limits.
constexpr std::size_t first_watch_symbols = 1024, watch_symbols = 16384;
//! At high rates the interval is at least about this multiple of the symbols detected at once.
constexpr std::size_t watch_leads = 3;

} // namespace

burst_tracker::burst_tracker(const waveform& shape,
                             const sample_history& history,
                             executor& workers,
                             int direction)
    : d_shape(shape),
      d_source(shape, history),
      d_direction(direction),
      d_workers(workers)
{
    d_batches.emplace_back(shape, d_source);
}

void burst_tracker::start(const acquisition_result& found, observer watcher)
{
    const float noise = found.amplitude * found.amplitude *
                        static_cast<float>(d_shape.working_samples()) / found.esn0;
    d_now = {};
    d_now.burst.loops = sync_loops(d_shape, found, d_direction);
    d_now.burst.edge = burst_edge(d_shape.bits, found.amplitude, noise);
    d_now.schedule = batch_scheduler(d_shape);
    d_source.set_channel(d_direction > 0 ? found.channel : found.channel.mirrored(), found.antenna);
    d_source.set_gate(found.gate);
    d_observer = std::move(watcher);
}

double burst_tracker::power() const
{
    return d_source.antennas() > 1 && d_source.knows_channel()
               ? d_source.power()
               : std::pow(d_now.burst.edge.amplitude(), 2);
}

//! Returns the antenna whose DC offset the windows show unaltered, or null.
const resampler* burst_tracker::plain_antenna() const
{
    return d_direction > 0 && d_source.is_bypassed() ? &d_source.antenna(d_source.selected())
                                                     : nullptr;
}

bool burst_tracker::only_watches() const
{
    return d_source.antennas() == 1 && d_source.is_bypassed();
}

//! True for a steady signal above this Eb/N0.
bool burst_tracker::exceeds(double ebn0) const
{
    return is_coherent() && d_now.schedule.is_longest() && !d_observer &&
           esn0() > ebn0 * d_shape.bits;
}

//! A filter enhances the noise where the error events lie, so a filtered signal must be stronger.
bool burst_tracker::is_strong() const
{
    return exceeds((d_shape.order == 2 ? strong_binary_ebn0 : strong_quaternary_ebn0) /
                   d_source.confidence());
}

bool burst_tracker::is_always_measured(std::size_t index, std::size_t lane) const
{
    return !d_skips || (lane == 0 && index % measured_batches == 0) ||
           (index + 1 == d_detected && lane + 1 == d_batches[index].lanes());
}

/* Estimating a window's errors costs about as much as detecting it. So a window of a strong and
 * steady signal skips that if it and the next window, which overlaps its end, score like the
 * latest measured one. After a window that is mostly a tone, the clock needs every modulated
 * window, so only tones are skipped. */
bool burst_tracker::may_skip(std::size_t index, std::size_t lane)
{
    window_batch& batch = d_batches[index];
    const auto is_like = [&](std::size_t place) {
        const window_powers powers =
            d_batches[index + place / batch.lanes()].powers(place % batch.lanes());
        return powers.are_like(d_model.powers, esn0());
    };
    return !is_always_measured(index, lane) &&
           (d_model.is_well_timed || batch.is_one_pattern(lane)) && is_like(lane) &&
           is_like(lane + 1);
}

float burst_tracker::llr_scale(const window_report& report) const
{
    return (locked() ? locked_llr_scale : fading_llr_scale) * (d_shape.inverted ? -1.0F : 1) *
           d_source.confidence() * d_source.noise_share() / report.noise;
}

span<const float> burst_tracker::scaled(span<const float> metrics, const window_report& report)
{
    const float scale = llr_scale(report);
    d_llrs.resize(metrics.size());
    std::transform(
        metrics.begin(), metrics.end(), d_llrs.begin(), [scale](float x) { return scale * x; });
    return d_llrs;
}

//! Trains the equaliser on `lane`, which must be the window taken last, if training is due.
void burst_tracker::train_equalizer(window_batch& batch, std::size_t lane, training kind)
{
    batch_scheduler& schedule = d_now.schedule;
    const std::size_t elapsed = d_now.burst.next - d_now.trained;
    const std::size_t wait = std::max(std::clamp(d_now.trained, first_watch_symbols, watch_symbols),
                                      watch_leads * (schedule.lead() - schedule.batch()));
    const bool is_due = kind == training::urgent || (kind == training::usual && elapsed >= wait);
    const bool may_find_echoes = d_shape.equalizes && is_due && esn0() >= least_equalised_esn0 &&
                                 batch.demodulator.gain() <= widest_coherent_gain;
    if (!locked() || batch.has_step(lane) || (only_watches() && !may_find_echoes))
        return;
    if (only_watches() &&
        is_mostly_fill(batch.demodulator.samples_of(lane), d_shape.working_samples()))
        return;
    const bool knew = d_source.knows_channel();
    const remodulation decided = batch.demodulator.remodulate(lane);
    d_source.learn(decided, static_cast<double>(elapsed));
    d_now.trained = d_now.burst.next;
    if (knew && kind == training::within_lead)
        return;
    const std::size_t behind =
        std::min(batch.window_symbols(), decided.sent.size() / d_shape.working_samples());
    d_source.design(static_cast<double>(behind + schedule.lead()) / 2);
    if (!knew && d_source.antennas() > 1) // The combiner's output has an amplitude of one.
        d_now.burst.edge.normalise();
    schedule.limit_by(knew ? d_source.movement() : 0, d_source.speed());
}

//! Moves past a window, whose last decisions become the next window's anchor.
void burst_tracker::pass_window(const window_batch& batch, std::size_t lane)
{
    burst_progress& burst = d_now.burst;
    const span<const float> decided = batch.llrs(lane);
    if (locked())
        burst.anchor.llrs.assign(decided.end() - window_demodulator::lead_in, decided.end());
    burst.anchor.adjoins = locked();
    burst.next += batch.window_symbols();
}

//! Passes on a measured window's bits, whether the window fits or not.
void burst_tracker::take_window(window_batch& batch, std::size_t lane, std::vector<float>& llrs)
{
    burst_progress& burst = d_now.burst;
    const measured_window window = batch.window(lane);
    const window_report& report = window.report;
    const bool continues = burst.edge.continues(report);
    d_now.status = continues ? state::locked : state::fading;
    if (const std::optional<float> phase_error = report.false_lock_evidence(continues))
        d_now.phase_error +=
            (*phase_error - d_now.phase_error) *
            std::min(static_cast<float>(window.symbols) / phase_error_memory, 0.5F);
    if (continues)
        burst.esn0 +=
            (report.esn0 * d_source.noise_share() - burst.esn0) * (burst.esn0 == 0 ? 1 : esn0_gain);
    if (continues && lane == 0) {
        const resampler* const antenna = plain_antenna();
        const auto& carrier = batch.demodulator.carrier(antenna);
        burst.loops.choose_carrier_loop(carrier.prediction_errors, d_now.phase_error);
        if (antenna != nullptr)
            d_source.set_dc(d_source.selected(),
                            antenna->dc + dc_gain * (carrier.dc - antenna->dc));
    }
    if (d_observer)
        d_observer(window, continues);

    burst.edge.add(report, scaled(batch.llrs(lane), report), llrs);
    pass_window(batch, lane);
    if (d_now.phase_error > 1 || burst.edge.over())
        d_now.status = state::over;
}

//! A DC offset can vanish, as when the exciser starts to remove a slow tone. Subtracting it still
//! would make a tone, which passes for fill.
void burst_tracker::forget_vanished_dc()
{
    if (!locked() || d_now.burst.next < shortest_window)
        return;
    const auto [from, to] =
        std::minmax({ position_of(d_now.burst.next - shortest_window), position() });
    for (std::size_t a = 0; a < d_source.antennas(); ++a) {
        const double subtracted = std::norm(d_source.dc(a));
        if (2 * subtracted > power() && subtracted > 2 * d_source.antenna(a).raw_power(from, to))
            d_source.set_dc(a, 0);
    }
}

//! Handles a next window that was not as predicted.
void burst_tracker::recover(window_batch& batch, std::vector<float>& llrs)
{
    burst_progress& burst = d_now.burst;
    d_now.schedule.restart();
    window_recovery recovery(d_shape, d_source, batch, burst);
    if (const std::optional<std::size_t> left = recovery.close_at_gap()) {
        for (const std::size_t end = burst.next + *left; burst.next < end;) {
            batch.load(burst.loops, burst.next, shortest_window, 1);
            batch.detect(burst.loops.gain_at_least(0), burst.anchor);
            take_window(batch, 0, llrs);
        }
        d_now.status = state::over;
        return;
    }
    const window_recovery::outcome best = recovery.refit();
    burst.loops = best.loops;
    if (best.has_stepped) {
        const std::size_t bits = burst_edge::revisable * d_shape.bits;
        d_now.status = state::locked;
        burst.edge.revise(scaled({ batch.llrs(0).data() - bits, bits }, batch.window(0).report));
    }
    take_window(batch, 0, llrs);
    train_equalizer(batch, 0, training::urgent);
}

//! Returns true if every window of the batch was as predicted.
bool burst_tracker::take_batch(std::size_t index, std::vector<float>& llrs)
{
    burst_progress& burst = d_now.burst;
    window_batch& batch = d_batches[index];
    for (std::size_t lane = 0; lane < batch.lanes(); ++lane) {
        if (may_skip(index, lane)) {
            burst.edge.add_sure(batch.llrs(lane), d_model.llr_scale, llrs);
            burst.loops.coast(d_model.is_well_timed ? 0 : batch.window_symbols());
            pass_window(batch, lane);
            continue;
        }
        const measured_window window = batch.window(lane);
        // A prediction that fails this far ahead only shortens the lead, and needs no recovery.
        if (index > 0 && lane == 0 && !burst.expects(window)) {
            d_now.schedule.shorten_lead();
            return false;
        }
        const bool has_dropped =
            is_coherent() && window.report.esn0 * d_source.noise_share() <
                                 sudden_drop * std::min(esn0(), burst_progress::clean_esn0);
        if (!burst.expects(window) || has_dropped) {
            if (lane == 0)
                recover(batch, llrs);
            else
                train_equalizer(batch, lane - 1, training::usual);
            d_now.schedule.fail();
            return false;
        }
        burst.loops.update(window, d_now.schedule.lead());
        take_window(batch, lane, llrs);
        if (over())
            return false;
        if (d_skips)
            d_model = { batch.powers(lane),
                        llr_scale(window.report),
                        2 * window.report.timed_symbols > window.symbols };
    }
    train_equalizer(
        batch, batch.lanes() - 1, index + 1 < d_detected ? training::within_lead : training::usual);
    d_now.schedule.succeed(burst.next >= sync_loops::settling_symbols, is_coherent());
    return true;
}

//! Detects a batch on any thread, and precomputes the reports that take_batch() is likely to need.
void burst_tracker::detect_ahead(std::size_t index)
{
    const batch_scheduler& schedule = d_now.schedule;
    window_batch& batch = d_batches[index];
    batch.load(
        loops(), d_now.burst.next + index * schedule.batch(), schedule.window(), schedule.lanes());
    batch.detect(loops().gain(), index == 0 ? d_now.burst.anchor : carrier_anchor(), is_strong());
    if (d_detected == 1)
        return;
    if (is_always_measured(index, 0))
        batch.demodulator.carrier(plain_antenna());
    for (std::size_t lane = 0; lane < batch.lanes(); ++lane) {
        if (d_skips)
            batch.demodulator.likelihood(lane);
        if (is_always_measured(index, lane))
            batch.demodulator.report(lane);
    }
}

void burst_tracker::advance(std::vector<float>& llrs)
{
    forget_vanished_dc();
    d_detected = d_now.schedule.batches();
    d_skips = exceeds(steady_ebn0);
    while (d_batches.size() < d_detected)
        d_batches.push_back(d_batches.front());
    parallel_for(d_workers, d_detected, [this](std::size_t index) { detect_ahead(index); });
    llrs.reserve(llrs.size() + (d_now.schedule.lead() + shortest_window) * d_shape.bits);
    for (std::size_t i = 0; take_batch(i, llrs) && ++i < d_detected && is_coherent();)
        d_batches[i].join(d_now.burst.anchor);
    d_now.schedule.set_strong(is_strong());
}

std::vector<float> burst_tracker::preview_end(double end)
{
    const snapshot kept = d_now;
    const channel_state channel = d_source.channel();
    const time_gate gate = d_source.gate();
    std::vector<float> llrs;
    while (!over() && position() <= end)
        advance(llrs);
    close(llrs);
    d_now = kept;
    d_source.set_channel(channel, d_source.selected());
    d_source.set_gate(gate);
    return llrs;
}

} // namespace gr::aerocpm
