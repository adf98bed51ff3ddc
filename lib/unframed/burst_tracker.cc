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
//! Limits on that drift in turns a symbol squared. The least leaves room for oscillator wander at
//! high rates. It starts with at most the usual, and allows more once predictions have failed.
constexpr double least_drift = 1e-7, usual_drift = 2e-5, most_drift = 2e-4;
//! One over the variance of h's scale: a deviation of about 2%.
constexpr double first_h_weight = 2000;

// Memories, in symbols. The filters' grow with the batch, over which they must predict.
constexpr double timing_memory = 2000, timing_memory_batches = 4;
constexpr double frequency_memory = 300;
constexpr double h_memory = 20'000; //!< h is set by hardware, and hardly moves
constexpr float misfit_memory = 1024;
//! A window that has the signal's power, and yet fails or is like noise, counts with this misfit.
constexpr float failed_misfit = 3;

// Loops that are updated once a window (Es/N0) or once a batch (the others).
constexpr double esn0_gain = loop_gain(1.0 / 14);
constexpr float dc_gain = loop_gain(3.0 / 34);
constexpr float prediction_error_decay = 1 - loop_gain(1.0 / 18);

//! A metric is half the noise variance times a log-likelihood. Within a fade the noise estimate is
//! too low and the decisions are guesses, so those LLRs get a quarter of the weight.
constexpr float locked_llr_scale = 2, unlocked_llr_scale = 0.5F;

//! A window has failed too if its Es/N0 is below this share of the recent one.
constexpr double sudden_drop = 0.7;
//! A loop for a wandering frequency is considered from this misfit, and must predict this much
//! better.
constexpr float wandering_misfit = 0.25F, wandering_advantage = 0.8F;
//! Below this Es/N0, an equaliser would learn from too many wrong decisions.
constexpr double least_equalised_esn0 = 3;
//! While there are no echoes, it looks for them after so many symbols, or as many as it has done.
constexpr std::size_t watch_symbols = 16384, first_watch_symbols = 1024;
//! At high rates it waits about so many times the batches that it detects at once.
constexpr std::size_t watch_rounds = 3;

//! The batch's limit halves if the antennas' gains turn so far within it that it costs this share
//! of the signal, and doubles below a quarter of that.
constexpr float most_movement = 0.015F;
//! From this Eb/N0 (11.8 dB), two windows of a batch keep the filters accurate enough. The others
//! are measured only if their scores differ by more than so many standard deviations.
constexpr double steady_ebn0 = 15, like_deviations = 3;
//! So many steady batches are detected at once, within this time.
constexpr std::size_t most_batches = 8;
constexpr double longest_lead_s = 3e-3;
//! It halves twice after a failed prediction.
constexpr std::size_t batch_shrink = 4;

} // namespace

burst_tracker::burst_tracker(const waveform& shape,
                             const sample_history& history,
                             executor& workers,
                             int direction)
    : d_shape(shape),
      d_source(shape, history),
      d_direction(direction),
      d_first_loop(widest_coherent_loop + shape.order / 2),
      d_workers(workers),
      d_batch(&d_batches.emplace_back(batch_state{ { shape, d_source } }))
{
}

void burst_tracker::start(const acquisition_result& found)
{
    const double symbol = d_shape.symbol_samples;
    const double drift = drift_deviation_hz_s / std::pow(d_shape.symbol_rate, 2);
    d_now = {};
    d_now.sync = { { found.position,
                     d_direction * symbol * (1 + found.stretch),
                     timing_deviation * symbol,
                     clock_deviation * symbol,
                     clock_deviation * symbol },
                   { found.frequency,
                     0,
                     frequency_deviation,
                     std::clamp(drift, least_drift, usual_drift),
                     std::clamp(drift, least_drift, most_drift) },
                   found.h_scale,
                   first_h_weight };
    d_now.parity = found.parity + (d_direction < 0 ? 1 : 0);
    d_now.longest_batch = longest_batch_bits / d_shape.bits;
    d_source.set_channel(d_direction > 0 ? found.channel : found.channel.mirrored(), found.antenna);
    d_source.set_gate(found.gate);
    const float power = found.amplitude * found.amplitude;
    d_now.edge = burst_edge(d_shape.bits,
                            found.amplitude,
                            power * static_cast<float>(d_shape.working_samples()) / found.esn0);
    d_widest_loop = d_shape.order == 2 || found.wanders ? 0 : d_first_loop;
    d_now.gain = carrier_gains[found.wanders ? 0 : d_first_loop];
}

placement burst_tracker::place(const sync_state& sync, std::size_t first) const
{
    const double middle = static_cast<double>(first) + static_cast<double>(d_now.window) / 2;
    const bool has_step = sync.step_symbol + window_demodulator::lead_in + burst_edge::revisable >
                          static_cast<double>(first);
    return { sync.timing.at(middle),
             sync.timing.slope(),
             sync.frequency.at(middle),
             sync.frequency.slope(),
             has_step ? sync.step_symbol - middle : 0,
             has_step ? sync.step_size : 0 };
}

double burst_tracker::power() const
{
    return d_source.antennas() > 1 && d_source.knows_channel()
               ? d_source.power()
               : std::pow(d_now.edge.amplitude(), 2);
}

void burst_tracker::load(batch_state& batch,
                         const sync_state& sync,
                         std::size_t first,
                         std::size_t lanes) const
{
    for (std::size_t lane = 0; lane < lanes; ++lane)
        batch.placed[lane] = place(sync, first + lane * d_now.window);
    batch.demodulator.begin(d_now.window);
    batch.demodulator.load(0, { batch.placed.data(), lanes });
    batch.demodulator.detector.model.tune(sync.h_scale, d_now.parity);
}

void burst_tracker::detect(const sync_state& sync, std::size_t lanes, float gain)
{
    load(*d_batch, sync, d_now.next, lanes);
    if (lanes == 1 && d_shape.order > 2)
        choose_frequency(gain);
    demodulator().detect(gain);
}

/* With M > 2, occasional symbol errors can absorb a frequency offset, so the phase error stays
 * small. A lone window has spare lanes, so compare path metrics at nearby frequencies instead. */
void burst_tracker::choose_frequency(float gain)
{
    constexpr std::size_t lanes = window_demodulator::lanes;
    for (std::size_t lane = 1; lane < lanes; ++lane) {
        const auto steps = static_cast<double>(ceil_div(lane, 2));
        placed(lane) = placed(0);
        placed(lane).frequency +=
            (lane % 2 == 0 ? allowed_frequency : -allowed_frequency) * gain * steps;
    }
    demodulator().load(1, { &placed(1), lanes - 1 });
    psp_detector& detector = demodulator().detector;
    detector.run(gain, false);
    std::size_t best = 0;
    for (std::size_t lane = 1; lane < lanes; ++lane)
        best = detector.score(lane) > detector.score(best) ? lane : best;
    placed(0) = placed(best);
    demodulator().load(0, placed(0));
}

bool burst_tracker::as_predicted(const window_report& report) const
{
    return d_now.edge.continues(report) && report.timing.within(allowed_timing) &&
           report.frequency.within(allowed_frequency * d_now.gain) &&
           report.h_scale.within(allowed_h * std::sqrt(d_now.gain) / d_shape.swing());
}

void burst_tracker::update(sync_state& sync, const window_report& report, std::size_t lane) const
{
    const placement& used = placed(lane);
    const double used_h = demodulator().detector.model.scale;
    const auto window = static_cast<double>(d_now.window);
    const double middle = static_cast<double>(d_now.next) + window / 2;
    const auto batch = static_cast<double>(batches_due() * d_now.batch);
    if (const double weight = report.h_scale.weight; weight > 0) {
        sync.h_weight = sync.h_weight * (1 - window / h_memory) + weight;
        sync.h_scale += (used_h + report.h_scale.value - sync.h_scale) * weight / sync.h_weight;
        sync.h_scale = d_shape.allowed_h_scale(sync.h_scale);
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
    const auto latest = demodulator().carrier(plain_antenna()).prediction_errors;
    auto& errors = d_now.prediction_errors;
    for (std::size_t loop = 0; loop < errors.size(); ++loop)
        errors[loop] = prediction_error_decay * errors[loop] + latest[loop];
    const auto best_from = [&](std::size_t first) {
        return std::min_element(errors.begin() + first, errors.end());
    };
    const auto coherent = best_from(std::max(d_widest_loop, widest_coherent_loop));
    const auto any = best_from(d_widest_loop);
    const bool may_wander = d_now.gain > widest_coherent_gain || d_now.misfit > wandering_misfit;
    const bool wanders = may_wander && *any < wandering_advantage * *coherent;
    d_now.gain = carrier_gains[(wanders ? any : coherent) - errors.begin()];
}

float burst_tracker::llr_scale(const window_report& report) const
{
    return (d_now.locked ? locked_llr_scale : unlocked_llr_scale) * (d_shape.inverted ? -1.0F : 1) *
           d_source.confidence() * d_source.noise_share() / report.noise;
}

//! Into d_llrs. `first` counts from the window's start.
void burst_tracker::scale_llrs(const window_report& report,
                               std::size_t lane,
                               std::ptrdiff_t first,
                               std::size_t symbols)
{
    const float scale = llr_scale(report);
    d_llrs.resize(symbols * d_shape.bits);
    const float* const metrics = demodulator().llrs(lane) + first * d_shape.bits;
    std::transform(
        metrics, metrics + d_llrs.size(), d_llrs.begin(), [scale](float x) { return scale * x; });
}

//! From the window that was accepted last.
void burst_tracker::teach_equalizer(std::size_t lane, bool urgent)
{
    const std::size_t elapsed = d_now.next - d_now.learned;
    const bool only_watches = d_source.antennas() == 1 && d_source.is_bypassed();
    const std::size_t wait = std::max(std::clamp(d_now.learned, first_watch_symbols, watch_symbols),
                                      watch_rounds * (batches_due() - 1) * d_now.batch);
    const bool wanders = demodulator().detector.gain() > widest_coherent_gain;
    if (!d_now.locked || placed(lane).step_size != 0 || (only_watches && wanders) ||
        (only_watches &&
         (!d_shape.equalizes || (elapsed < wait && !urgent) || d_now.esn0 < least_equalised_esn0)))
        return;
    const bool knew = d_source.knows_channel();
    d_source.learn(demodulator().remodulate(lane),
                   static_cast<double>(elapsed),
                   static_cast<double>(d_now.window + d_now.batch) / 2);
    d_now.learned = d_now.next;
    if (!knew && d_source.antennas() > 1) // the combiner has a level of its own
        d_now.edge.normalise();
    if (knew && d_source.movement() > most_movement)
        d_now.longest_batch = std::max(d_now.batch / 2, shortest);
    else if (d_source.movement() < most_movement / 4 && d_now.batch == d_now.longest_batch)
        d_now.longest_batch = std::min(2 * d_now.longest_batch, longest_batch_bits / d_shape.bits);
}

void burst_tracker::accept(const window_report& report, std::size_t lane, std::vector<float>& llrs)
{
    d_now.locked = d_now.edge.continues(report);
    const bool fits = d_now.locked && !report.is_like_noise();
    if (d_now.locked || (report.esn0 > faded_esn0 && report.misfit > 0))
        d_now.misfit += ((fits ? std::max(report.misfit, -1.0F) : failed_misfit) - d_now.misfit) *
                        static_cast<float>(d_now.window) / misfit_memory;
    if (d_now.locked) {
        d_now.esn0 +=
            (report.esn0 * d_source.noise_share() - d_now.esn0) * (d_now.esn0 == 0 ? 1 : esn0_gain);
    }
    if (d_now.locked && lane == 0) {
        choose_carrier_loop();
        if (const resampler* const antenna = plain_antenna())
            d_source.set_dc(d_source.selected(),
                            antenna->dc +
                                dc_gain * (demodulator().carrier(antenna).dc - antenna->dc));
    }

    scale_llrs(report, lane, 0, d_now.window);
    d_now.edge.add(report, d_llrs, llrs);
    d_now.next += d_now.window;
}

//! Whether the best path fits as well as in a window that was measured, and the noise is the same.
bool burst_tracker::is_like(std::size_t lane, std::size_t measured) const
{
    const auto steps = static_cast<double>(demodulator().detector.steps());
    const double score = demodulator().detector.score(measured);
    const double misfit = demodulator().likelihood(measured);
    return std::abs(demodulator().detector.score(lane) - score) <
               like_deviations * score * 2 / std::sqrt(steps * d_now.esn0) &&
           std::abs(demodulator().likelihood(lane) - misfit) <
               like_deviations * std::abs(misfit) / std::sqrt(steps);
}

//! Takes a window's bits without measuring its errors, which costs nearly as much as detecting
//! them.
void burst_tracker::skim(const window_report& last, std::size_t lane, std::vector<float>& llrs)
{
    d_now.edge.add_sure(
        { demodulator().llrs(lane), d_now.window * d_shape.bits }, llr_scale(last), llrs);
    d_now.next += d_now.window;
}

//! The one whose DC offset the windows show, or null.
const resampler* burst_tracker::plain_antenna() const
{
    return d_direction > 0 && d_source.is_bypassed() ? &d_source.antenna(d_source.selected())
                                                     : nullptr;
}

bool burst_tracker::is_steady() const
{
    return d_now.batch == longest_batch_bits / d_shape.bits && d_source.antennas() == 1 &&
           d_source.is_bypassed() && d_now.gain <= widest_coherent_gain;
}

bool burst_tracker::may_skim() const
{
    return is_steady() && d_now.esn0 > steady_ebn0 * d_shape.bits;
}

//! On any thread: all that go_through() is likely to ask of that batch.
void burst_tracker::detect_ahead(batch_state& batch, std::size_t first, std::size_t lanes) const
{
    load(batch, d_now.sync, first, lanes);
    batch.demodulator.detect(d_now.gain);
    batch.demodulator.carrier(plain_antenna());
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        if (may_skim())
            batch.demodulator.likelihood(lane);
        if (!may_skim() || lane + 1 == lanes)
            batch.demodulator.report(lane);
    }
}

//! The number does not depend on the threads, so neither does the output.
std::size_t burst_tracker::batches_due() const
{
    const auto soon = static_cast<std::size_t>(longest_lead_s * d_shape.symbol_rate) / d_now.batch;
    return std::max<std::size_t>(std::min({ d_now.steady_batches / 4, soon, most_batches }), 1);
}

void burst_tracker::advance(std::vector<float>& llrs)
{
    const std::size_t lanes = std::min(d_now.batch / shortest, window_demodulator::lanes);
    const std::size_t count = batches_due();
    d_now.window = d_now.batch / lanes;
    while (d_batches.size() < count)
        d_batches.push_back({ { d_shape, d_source } });
    if (count == 1)
        detect(d_now.sync, lanes, d_now.gain);
    else
        parallel_for(d_workers, count, [&](std::size_t i) {
            detect_ahead(d_batches[i], d_now.next + i * d_now.batch, lanes);
        });
    llrs.reserve(llrs.size() + (count * d_now.batch + shortest) * d_shape.bits);
    for (std::size_t i = 0; i < count && (i == 0 || d_now.steady_batches > 0); ++i) {
        d_batch = &d_batches[i];
        // Far ahead, a prediction that fails is no reason to doubt the signal.
        if (i > 0 && !as_predicted(demodulator().report(0)))
            d_now.steady_batches = 0;
        else
            d_now.steady_batches =
                go_through(lanes, llrs) && is_steady() ? d_now.steady_batches + 1 : 0;
    }
    d_batch = &d_batches.front();
}

//! Through the batch in hand. Returns whether it was all as predicted.
bool burst_tracker::go_through(std::size_t lanes, std::vector<float>& llrs)
{
    const bool skims = may_skim();
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        const window_report& report = demodulator().report(lane);
        const bool has_dropped =
            d_now.gain <= widest_coherent_gain &&
            report.esn0 * d_source.noise_share() < sudden_drop * std::min(d_now.esn0, clean_esn0);
        if (!as_predicted(report) || has_dropped) {
            if (lane == 0)
                recover(llrs);
            else
                teach_equalizer(lane - 1, false);
            d_now.batch = std::max(d_now.batch / batch_shrink, shortest);
            return false;
        }
        update(d_now.sync, report, lane);
        accept(report, lane, llrs);
        // A window's lead-in and lead-out overlap its neighbours, so the next one vouches for its
        // end.
        for (const std::size_t measured = lane; skims && lane + 2 < lanes &&
                                                is_like(lane + 1, measured) &&
                                                is_like(lane + 2, measured);)
            skim(report, ++lane, llrs);
    }
    teach_equalizer(lanes - 1, false);
    if (d_now.next >= settling_windows * shortest)
        d_now.batch *= 2;
    d_now.batch = std::min(d_now.batch, d_now.longest_batch);
    return true;
}

std::vector<float> burst_tracker::rehearse_end(double end)
{
    const burst_state kept = d_now;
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
