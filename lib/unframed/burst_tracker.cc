// SPDX-License-Identifier: GPL-3.0-or-later
#include "unframed/burst_tracker.h"

namespace gr::aerocpm {
namespace {

//! What is expected before anything is known: of the clock, and of the carrier's drift in Hz/s.
constexpr double clock_doubt = 1e-3, drift_doubt = 1000;
constexpr float misfit_memory = 1024;
constexpr double h_memory = 20'000;

} // namespace

burst_tracker::burst_tracker(stretch_reader& reader, const foothold& start, int direction)
    : d_reader(reader),
      d_parity(start.parity + (direction < 0 ? 1 : 0)),
      d_state{ { start.position,
                 direction * reader.shape.symbol_samples,
                 0.04 * reader.shape.symbol_samples,
                 clock_doubt * reader.shape.symbol_samples },
               { start.frequency,
                 0,
                 2e-3,
                 std::clamp(drift_doubt / std::pow(reader.shape.symbol_rate, 2), 1e-7, 2e-5) },
               start.h_scale,
               2000 },
      d_edge(reader.shape.bits, start.amplitude),
      d_quickest(reader.shape.order == 2 ? 0 : 2),
      d_gain(carrier_gains[std::max<std::size_t>(d_quickest, 1)])
{
}

placement burst_tracker::place(const belief& state, std::size_t first) const
{
    const double middle = static_cast<double>(first) + static_cast<double>(d_length) / 2;
    return { state.timing.at(middle),
             state.timing.slope(),
             state.frequency.at(middle),
             state.frequency.slope() };
}

void burst_tracker::detect(const belief& state, std::size_t lanes, float gain)
{
    d_reader.begin(d_length);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        d_used[lane] = place(state, d_next + lane * d_length);
        d_reader.sample(lane, d_used[lane]);
    }
    d_reader.detector.model.tune(state.h_scale, d_parity);
    if (lanes == 1 && d_reader.shape.order > 2)
        choose_frequency(gain);
    d_reader.detector.run(gain, true);
}

/* Dense paths can follow a wrong frequency by an error now and then, and the residue then hides it.
 * The score does not, so a lone stretch tries the frequencies round its own in the spare lanes. */
void burst_tracker::choose_frequency(float gain)
{
    const auto guess = [&](std::size_t lane) {
        placement where = d_used[0];
        const auto steps = static_cast<double>(ceil_div(lane, 2));
        where.frequency += (lane % 2 == 0 ? 0.03 : -0.03) * gain * steps;
        return where;
    };
    for (std::size_t lane = 1; lane < survivor_detector::lanes; ++lane)
        d_reader.sample(lane, guess(lane));
    d_reader.detector.run(gain, false);
    std::size_t best = 0;
    for (std::size_t lane = 1; lane < survivor_detector::lanes; ++lane)
        best = d_reader.detector.score(lane) > d_reader.detector.score(best) ? lane : best;
    d_used[0] = guess(best);
    d_reader.sample(0, d_used[0]);
}

//! The limits keep the error of the survivors' carriers near 0.15 rad.
bool burst_tracker::foretold(const stretch_report& report) const
{
    return d_edge.continues(report) && report.timing.within(0.05) &&
           report.frequency.within(0.03 * d_gain) &&
           report.h_scale.within(0.07 * std::sqrt(d_gain) / d_reader.shape.swing());
}

void burst_tracker::learn(belief& state, const stretch_report& report, std::size_t lane) const
{
    const placement& used = d_used[lane];
    const double used_h = d_reader.detector.model.scale;
    const double middle = static_cast<double>(d_next) + static_cast<double>(d_length) / 2;
    const auto batch = static_cast<double>(d_batch);
    if (const double weight = report.h_scale.weight; weight > 0) {
        const double tolerance = d_reader.shape.h_tolerance;
        state.h_weight = state.h_weight * (1 - static_cast<double>(d_length) / h_memory) + weight;
        state.h_scale += (used_h + report.h_scale.value - state.h_scale) * weight / state.h_weight;
        state.h_scale = std::clamp(state.h_scale, 1 - tolerance, 1 + tolerance);
    }
    state.timing.learn(middle,
                       used.position + report.timing.value * used.step,
                       report.timing.weight / (used.step * used.step),
                       2000 + 4 * batch);
    state.frequency.learn(middle,
                          used.frequency + report.frequency.value -
                              report.mean_turn * (state.h_scale - used_h) / 2,
                          report.frequency.weight,
                          300 + batch);
}

void burst_tracker::accept(const stretch_report& report, std::size_t lane, std::vector<float>& llrs)
{
    d_locked = d_edge.continues(report);
    if (d_locked)
        d_misfit += (report.misfit - d_misfit) * static_cast<float>(d_length) / misfit_memory;
    if (d_locked)
        d_esn0 +=
            (report.esn0 * d_reader.sampler.noise_share() - d_esn0) * (d_esn0 == 0 ? 1 : 0.25);
    if (d_locked && lane == 0) {
        const auto errors = d_reader.gauge.prediction_errors();
        for (std::size_t g = 0; g < errors.size(); ++g)
            d_errors[g] = 0.8F * d_errors[g] + errors[g];
        d_gain = carrier_gains[std::min_element(d_errors.begin() + d_quickest, d_errors.end()) -
                               d_errors.begin()];
        if (d_used[0].step > 0)
            d_reader.sampler.dc += 0.3F * d_reader.dc_left(0, d_used[0]);
    }
    // Between the ends of a fade the decisions are no more than guesses.
    const float scale = (d_locked ? 2 : 0.5F) * d_reader.sampler.noise_share() / report.noise;
    d_llrs.resize(d_length * d_reader.shape.bits);
    for (std::size_t i = 0; i < d_llrs.size(); ++i)
        d_llrs[i] = scale * d_reader.llr(lane, i);
    d_edge.add(report, d_llrs, llrs);
    d_next += d_length;
}

//! The first lane's stretch was not as foretold.
void burst_tracker::try_again(std::vector<float>& llrs)
{
    constexpr int rounds = 3;
    d_batch = d_length = shortest;
    belief trial = d_state;
    for (int round = 0; round < rounds; ++round) {
        detect(
            trial,
            1,
            std::max(d_gain,
                     carrier_gains[std::max<std::size_t>(d_quickest, 1) + (round == 0 ? 0 : 1)]));
        const stretch_report& report = d_reader.measure(0);
        const bool good = d_edge.continues(report);
        const bool hopeless = !good && report.esn0 < 0.4 * d_esn0 && report.esn0 < 3;
        if (hopeless || foretold(report) || round + 1 == rounds) {
            if (good && round == 0)
                learn(trial, report, 0);
            d_state = good ? trial : d_state;
            if (good || round == 0)
                return accept(report, 0, llrs);
            break;
        }
        const auto distance = static_cast<double>(4 * shortest);
        trial.timing.doubt(report.timing.value * d_used[0].step / 2, distance);
        trial.frequency.doubt(report.frequency.value, distance);
        if (!report.h_scale.within(0.01))
            trial.h_weight = std::min(trial.h_weight, report.h_scale.weight + 1);
        learn(trial, report, 0);
    }
    detect(d_state, 1, d_gain);
    accept(d_reader.measure(0), 0, llrs);
}

void burst_tracker::advance(std::vector<float>& llrs)
{
    const std::size_t lanes = std::min(d_batch / shortest, survivor_detector::lanes);
    d_length = d_batch / lanes;
    detect(d_state, lanes, d_gain);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        const stretch_report& report = d_reader.measure(lane);
        if (!foretold(report)) {
            if (lane == 0)
                try_again(llrs);
            d_batch = std::max(d_batch / 4, shortest);
            return;
        }
        learn(d_state, report, lane);
        accept(report, lane, llrs);
    }
    if (d_next >= 4 * shortest)
        d_batch = std::min(2 * d_batch, 4096 / static_cast<std::size_t>(d_reader.shape.bits));
}

} // namespace gr::aerocpm
