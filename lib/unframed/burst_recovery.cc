// SPDX-License-Identifier: GPL-3.0-or-later
//
// What the burst_tracker does where a prediction fails: a gap, a step in frequency, or a drift.
#include "unframed/burst_tracker.h"

#include "unframed/burst_finder.h"
#include "unframed/step_finder.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::aerocpm {
namespace {

//! A bad window is a fade, not worth detecting again, if its Es/N0 may be noise and is below this
//! share of the recent one.
constexpr double faded_share = 0.4;
//! Detections of a window that was not as predicted. More do not converge either.
constexpr int retries = 3;
//! With M = 4 some wrong frequency always fits nearly as well, so a step must be likelier by this
//! much, as a logarithm.
constexpr float quaternary_step_evidence = 4;
//! A step in frequency leaves at least this share of the power.
constexpr float steady_power = 0.6F;
//! An error in h's scale beyond which its past estimate is dropped.
constexpr double h_step = 0.01;

} // namespace

/* Another burst may follow a gap closely. What comes after is the same one only if it is just as
 * predicted. `powers` start with the lead-in.
 */
bool burst_tracker::end_at_gap(span<const float> powers, std::vector<float>& llrs)
{
    constexpr std::size_t lead_in = window_demodulator::lead_in;
    const float signal = d_now.edge.amplitude() * d_now.edge.amplitude();
    const std::optional<symbol_run> gap = first_gap(powers, signal, d_now.edge.noise());
    const std::size_t acquired =
        lead_in - std::min(d_now.next, lead_in); // it lies within the burst
    if (!gap || gap->first > lead_in + shortest + window_demodulator::lead_out)
        return false;
    if (gap->end <= acquired)
        return false;
    const auto place_of = [&](std::size_t k) {
        return d_now.sync.timing.at(static_cast<double>(d_now.next + k) - lead_in);
    };
    const time_gate whole = d_source.gate();
    const auto cut = [&](double place, bool keeps_later) {
        time_gate gate = whole;
        if (keeps_later == (d_direction > 0))
            gate.from = std::max(gate.from, place);
        else
            gate.to = std::min(gate.to, place);
        d_source.set_gate(gate);
    };
    if (gap->end + shortest / 2 <= powers.size()) {
        cut(place_of(gap->end), true);
        const std::size_t first = d_now.next + std::max(gap->end, lead_in) / 2 * 2 - lead_in;
        demodulator().load(0, place(d_now.sync, first));
        demodulator().detect(d_now.gain);
        d_source.set_gate(whole);
        if (as_predicted(demodulator().report(0)))
            return false;
    }
    constexpr std::size_t margin = 2;
    cut(place_of(gap->first + margin), false);
    for (std::size_t done = lead_in; done < gap->first + margin; done += shortest) {
        detect(d_now.sync, 1, std::max(d_now.gain, carrier_gains[d_first_loop]));
        accept(demodulator().report(0), 0, llrs);
    }
    d_now.edge.end();
    d_now.locked = false;
    return true;
}

//! If the next window has another frequency, the state with a step to it.
std::optional<burst_tracker::sync_state> burst_tracker::fit_step()
{
    const placement later = place(d_now.sync, d_now.next + shortest + window_demodulator::lead_out);
    demodulator().begin(shortest, window_demodulator::lead_out);
    demodulator().detector.model.tune(d_now.sync.h_scale, d_now.parity);
    const std::optional<double> frequency =
        find_frequency(demodulator(), d_shape, later, d_now.gain);
    const window_report& clean = demodulator().report(0);
    if (!frequency || clean.esn0 < faded_share * std::min(d_now.esn0, clean_esn0) ||
        !clean.timing.within(2 * allowed_timing) ||
        error_estimate{ *frequency - later.frequency, clean.frequency.weight }.within(
            allowed_frequency * d_now.gain))
        return {};

    sync_state trial = d_now.sync;
    trial.step_size = *frequency - later.frequency;
    trial.step_symbol = static_cast<double>(d_now.next);
    trial.frequency.shift(trial.step_size);
    trial.frequency.inflate(1 / std::sqrt(clean.frequency.weight), settling_windows * shortest);
    demodulator().begin(shortest);
    constexpr double half = shortest / 2.0;
    trial.step_symbol += half + find_step(demodulator(),
                                          place(trial, d_now.next),
                                          -half - window_demodulator::lead_in,
                                          half + window_demodulator::lead_out);
    return trial;
}

//! The state after a few corrections by this window's own errors, unless it has faded.
std::optional<burst_tracker::sync_state> burst_tracker::fit_errors()
{
    sync_state trial = d_now.sync;
    for (int round = 0;; ++round) {
        detect(trial, 1, std::max(d_now.gain, carrier_gains[d_first_loop + (round == 0 ? 0 : 1)]));
        const window_report& report = demodulator().report(0);
        const bool good = d_now.edge.continues(report);
        const bool faded =
            !good && report.esn0 < faded_share * d_now.esn0 && report.esn0 < faded_esn0;
        if (faded || as_predicted(report) || round + 1 == retries) {
            if (good && round == 0)
                update(trial, report, 0);
            return good ? std::optional(trial) : std::nullopt;
        }
        const auto distance = static_cast<double>(settling_windows * shortest);
        trial.timing.inflate(report.timing.value * placed(0).step / 2, distance);
        trial.frequency.inflate(report.frequency.value, distance);
        if (!report.h_scale.within(h_step))
            trial.h_weight = std::min(trial.h_weight, report.h_scale.weight + 1);
        update(trial, report, 0);
    }
}

//! The first lane's window was not as predicted.
void burst_tracker::recover(std::vector<float>& llrs)
{
    d_now.batch = d_now.window = shortest;
    demodulator().begin(shortest);
    constexpr std::size_t lead_in = window_demodulator::lead_in;
    constexpr std::size_t probed = lead_in + 2 * shortest;
    placement where = place(d_now.sync, d_now.next);
    where.position = d_now.sync.timing.at(static_cast<double>(d_now.next) + probed / 2.0 - lead_in);
    d_probe.resize(probed * d_shape.working_samples());
    d_source.read(where, d_probe, d_scratch);
    const std::vector<float> powers = symbol_powers(d_probe, d_shape.working_samples());
    if (end_at_gap(powers, llrs))
        return;
    const float later = std::accumulate(powers.end() - shortest, powers.end(), 0.0F) / shortest;
    const bool keeps_power =
        later - d_now.edge.noise() > steady_power * std::pow(d_now.edge.amplitude(), 2.0F);

    // If no correction fits, it coasts on the old state.
    const float gain = std::max(d_now.gain, carrier_gains[d_first_loop + 1]);
    const auto score_of = [&](const sync_state& trial) {
        detect(trial, 1, gain);
        return 2 * demodulator().likelihood(0) / d_now.edge.noise();
    };
    const sync_state gradual = fit_errors().value_or(d_now.sync);
    const std::optional<sync_state> stepped = keeps_power ? fit_step() : std::nullopt;
    demodulator().begin(shortest);
    const float to_beat =
        stepped ? score_of(gradual) + (d_shape.order > 2 ? quaternary_step_evidence : 0) : 0;
    const bool has_stepped =
        stepped && score_of(*stepped) > to_beat && d_now.edge.continues(demodulator().report(0));
    d_now.sync = has_stepped ? *stepped : gradual;
    detect(d_now.sync, 1, gain);
    if (keeps_power && d_widest_loop == 0 && !d_now.edge.continues(demodulator().report(0))) {
        detect(d_now.sync, 1, carrier_gains[0]);
        if (!d_now.edge.continues(demodulator().report(0)))
            detect(d_now.sync, 1, gain);
    }
    const window_report& report = demodulator().report(0);
    if (has_stepped) {
        d_now.locked = true;
        scale_llrs(
            report, 0, -static_cast<std::ptrdiff_t>(burst_edge::revisable), burst_edge::revisable);
        d_now.edge.revise(d_llrs);
    }
    accept(report, 0, llrs);
    teach_equalizer(0, true);
}

} // namespace gr::aerocpm
