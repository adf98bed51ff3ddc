// SPDX-License-Identifier: GPL-3.0-or-later
#include "unframed/burst_tracker.h"
#include <algorithm>
#include <cmath>

namespace gr::aerocpm {
namespace {

// Standard deviations after acquisition. The first two are what a window of the search measures
// near threshold, and the others what transmitters and aircraft do.
constexpr double timing_deviation = 0.04;    //!< symbols
constexpr double frequency_deviation = 2e-3; //!< turns a symbol
constexpr double clock_deviation = 1e-3;
constexpr double drift_deviation_hz_s = 1000;
//! Limits on that drift in turns a symbol squared. The lower leaves room for oscillator wander at
//! high rates, and beyond the upper a window's own phase would curve too much.
constexpr double least_drift = 1e-7, most_drift = 2e-5;
//! One over the variance of h's scale: a deviation of about 2%.
constexpr double first_h_weight = 2000;

// Memories, in symbols. The filters' grow with the batch, over which they must predict.
constexpr double timing_memory = 2000, timing_memory_batches = 4;
constexpr double frequency_memory = 300;
constexpr double h_memory = 20'000; //!< h is set by hardware, and hardly moves
constexpr float misfit_memory = 1024;

// Loops that are updated once a window (Es/N0) or once a batch (the others).
constexpr double esn0_gain = loop_gain(1.0 / 14);
constexpr float dc_gain = loop_gain(3.0 / 34);
constexpr float prediction_error_decay = 1 - loop_gain(1.0 / 18);

// The errors within which a window counts as predicted. Each keeps the phase error of the
// survivors' carriers near 0.15 rad.
constexpr double allowed_timing = 0.05;    //!< symbols
constexpr double allowed_frequency = 0.03; //!< turns a symbol, times the loop's gain
constexpr double allowed_h = 0.07;         //!< times the gain's root, over the swing

//! A metric is half the noise variance times a log-likelihood. Within a fade the noise estimate is
//! too low and the decisions are guesses, so those LLRs get a quarter of the weight.
constexpr float locked_llr_scale = 2, unlocked_llr_scale = 0.5F;

//! A bad window is a fade, not worth detecting again, if its Es/N0 is below both this share of the
//! recent one and this ratio, which is about what noise alone gives.
constexpr double faded_share = 0.4, faded_esn0 = 3;
//! Detections of a window that was not as predicted. More do not converge either.
constexpr int retries = 3;
//! An error in h's scale beyond which its past estimate is dropped.
constexpr double h_step = 0.01;

//! The batch grows once the filters have settled, after this many shortest windows. An unpredicted
//! error is taken to have built up over as many.
constexpr std::size_t settling_windows = 4;
//! Its limit keeps the detector's stored metrics in the cache.
constexpr std::size_t longest_batch_bits = 4096;
//! It halves twice after a failed prediction.
constexpr std::size_t batch_shrink = 4;

} // namespace

burst_tracker::burst_tracker(const waveform& shape,
                             const window_source& source,
                             executor& workers,
                             int direction)
    : d_shape(shape),
      d_noise_share(source.noise_share()),
      d_direction(direction),
      d_widest_loop(shape.order == 2 ? 0 : 2),
      d_first_loop(std::max<std::size_t>(d_widest_loop, 1)),
      d_demodulator(shape, source, workers)
{
}

void burst_tracker::start(const acquisition_result& found, cfloat dc)
{
    const double symbol = d_shape.symbol_samples;
    const double drift = drift_deviation_hz_s / std::pow(d_shape.symbol_rate, 2);
    d_now = {};
    d_now.sync = {
        { found.position,
          d_direction * symbol,
          timing_deviation * symbol,
          clock_deviation * symbol },
        { found.frequency, 0, frequency_deviation, std::clamp(drift, least_drift, most_drift) },
        found.h_scale,
        first_h_weight
    };
    d_now.parity = found.parity + (d_direction < 0 ? 1 : 0);
    d_now.dc = dc;
    d_now.edge = burst_edge(d_shape.bits, found.amplitude);
    d_now.gain = carrier_gains[d_first_loop];
}

placement burst_tracker::place(const sync_state& sync, std::size_t first) const
{
    const double middle = static_cast<double>(first) + static_cast<double>(d_now.window) / 2;
    return { sync.timing.at(middle),
             sync.timing.slope(),
             sync.frequency.at(middle),
             sync.frequency.slope() };
}

void burst_tracker::detect(const sync_state& sync, std::size_t lanes, float gain)
{
    for (std::size_t lane = 0; lane < lanes; ++lane)
        d_placed[lane] = place(sync, d_now.next + lane * d_now.window);
    d_demodulator.begin(d_now.window);
    d_demodulator.load(0, { d_placed.data(), lanes }, d_now.dc);
    d_demodulator.detector.model.tune(sync.h_scale, d_now.parity);
    if (lanes == 1 && d_shape.order > 2)
        choose_frequency(gain);
    d_demodulator.detect(gain);
}

/* With M > 2, occasional symbol errors can absorb a frequency offset, so the phase error stays
 * small. A lone window has spare lanes, so compare path metrics at nearby frequencies instead. */
void burst_tracker::choose_frequency(float gain)
{
    constexpr std::size_t lanes = window_demodulator::lanes;
    for (std::size_t lane = 1; lane < lanes; ++lane) {
        const auto steps = static_cast<double>(ceil_div(lane, 2));
        d_placed[lane] = d_placed[0];
        d_placed[lane].frequency +=
            (lane % 2 == 0 ? allowed_frequency : -allowed_frequency) * gain * steps;
    }
    d_demodulator.load(1, { &d_placed[1], lanes - 1 }, d_now.dc);
    psp_detector& detector = d_demodulator.detector;
    detector.run(gain, false);
    std::size_t best = 0;
    for (std::size_t lane = 1; lane < lanes; ++lane)
        best = detector.score(lane) > detector.score(best) ? lane : best;
    d_placed[0] = d_placed[best];
    d_demodulator.load(0, d_placed[0], d_now.dc);
}

bool burst_tracker::as_predicted(const window_report& report) const
{
    return d_now.edge.continues(report) && report.timing.within(allowed_timing) &&
           report.frequency.within(allowed_frequency * d_now.gain) &&
           report.h_scale.within(allowed_h * std::sqrt(d_now.gain) / d_shape.swing());
}

void burst_tracker::update(sync_state& sync, const window_report& report, std::size_t lane) const
{
    const placement& used = d_placed[lane];
    const double used_h = d_demodulator.detector.model.scale;
    const auto window = static_cast<double>(d_now.window);
    const double middle = static_cast<double>(d_now.next) + window / 2;
    const auto batch = static_cast<double>(d_now.batch);
    if (const double weight = report.h_scale.weight; weight > 0) {
        sync.h_weight = sync.h_weight * (1 - window / h_memory) + weight;
        sync.h_scale += (used_h + report.h_scale.value - sync.h_scale) * weight / sync.h_weight;
        sync.h_scale = std::clamp(sync.h_scale, 1 - d_shape.h_tolerance, 1 + d_shape.h_tolerance);
    }
    sync.timing.update(middle,
                       used.position + report.timing.value * used.step,
                       report.timing.weight / (used.step * used.step),
                       timing_memory + timing_memory_batches * batch);
    // With unbalanced data, part of the measured frequency error belongs to the change in h.
    sync.frequency.update(middle,
                          used.frequency + report.frequency.value -
                              report.mean_turn * (sync.h_scale - used_h) / 2,
                          report.frequency.weight,
                          frequency_memory + batch);
}

void burst_tracker::choose_carrier_loop()
{
    const auto latest = d_demodulator.prediction_errors();
    auto& errors = d_now.prediction_errors;
    for (std::size_t loop = 0; loop < errors.size(); ++loop)
        errors[loop] = prediction_error_decay * errors[loop] + latest[loop];
    d_now.gain = carrier_gains[std::min_element(errors.begin() + d_widest_loop, errors.end()) -
                               errors.begin()];
}

void burst_tracker::accept(const window_report& report, std::size_t lane, std::vector<float>& llrs)
{
    d_now.locked = d_now.edge.continues(report);
    if (d_now.locked) {
        d_now.misfit +=
            (report.misfit - d_now.misfit) * static_cast<float>(d_now.window) / misfit_memory;
        d_now.esn0 +=
            (report.esn0 * d_noise_share - d_now.esn0) * (d_now.esn0 == 0 ? 1 : esn0_gain);
    }
    if (d_now.locked && lane == 0) {
        choose_carrier_loop();
        if (d_direction > 0)
            d_now.dc += dc_gain * d_demodulator.dc_left(d_placed[0]);
    }

    const float scale =
        (d_now.locked ? locked_llr_scale : unlocked_llr_scale) * d_noise_share / report.noise;
    d_llrs.resize(d_now.window * d_shape.bits);
    for (std::size_t i = 0; i < d_llrs.size(); ++i)
        d_llrs[i] = scale * d_demodulator.llr(lane, i);
    d_now.edge.add(report, d_llrs, llrs);
    d_now.next += d_now.window;
}

//! The first lane's window was not as predicted: corrects a copy of the state, and detects again.
void burst_tracker::try_again(std::vector<float>& llrs)
{
    d_now.batch = d_now.window = shortest;
    sync_state trial = d_now.sync;
    for (int round = 0; round < retries; ++round) {
        detect(trial, 1, std::max(d_now.gain, carrier_gains[d_first_loop + (round == 0 ? 0 : 1)]));
        const window_report& report = d_demodulator.report(0);
        const bool good = d_now.edge.continues(report);
        const bool faded =
            !good && report.esn0 < faded_share * d_now.esn0 && report.esn0 < faded_esn0;
        if (faded || as_predicted(report) || round + 1 == retries) {
            if (good && round == 0)
                update(trial, report, 0);
            d_now.sync = good ? trial : d_now.sync;
            if (good || round == 0)
                return accept(report, 0, llrs);
            break;
        }
        const auto distance = static_cast<double>(settling_windows * shortest);
        trial.timing.inflate(report.timing.value * d_placed[0].step / 2, distance);
        trial.frequency.inflate(report.frequency.value, distance);
        if (!report.h_scale.within(h_step))
            trial.h_weight = std::min(trial.h_weight, report.h_scale.weight + 1);
        update(trial, report, 0);
    }
    // No correction fitted, so coast on the old state.
    detect(d_now.sync, 1, d_now.gain);
    accept(d_demodulator.report(0), 0, llrs);
}

void burst_tracker::advance(std::vector<float>& llrs)
{
    const std::size_t lanes = std::min(d_now.batch / shortest, window_demodulator::lanes);
    d_now.window = d_now.batch / lanes;
    detect(d_now.sync, lanes, d_now.gain);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        const window_report& report = d_demodulator.report(lane);
        if (!as_predicted(report)) {
            if (lane == 0)
                try_again(llrs);
            d_now.batch = std::max(d_now.batch / batch_shrink, shortest);
            return;
        }
        update(d_now.sync, report, lane);
        accept(report, lane, llrs);
    }
    if (d_now.next >= settling_windows * shortest)
        d_now.batch = std::min(2 * d_now.batch, longest_batch_bits / d_shape.bits);
}

} // namespace gr::aerocpm
