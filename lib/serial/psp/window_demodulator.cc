// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/window_demodulator.h"
#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

//! Raises by `size` the frequency of the samples before `symbol`, counted from the window's middle.
void undo_step(span<cfloat> window, std::size_t symbol_samples, double symbol, double size)
{
    const auto each = static_cast<double>(symbol_samples);
    const auto count = static_cast<double>(window.size());
    const double place = (count - 1) / 2 + symbol * each;
    const auto before = static_cast<std::size_t>(std::clamp(std::ceil(place), 0.0, count));
    mix(window.first(before), 0, phasor(-size / each * place), size / each, window.data());
}

} // namespace

window_demodulator::window_demodulator(const waveform& shape, const window_source& source)
    : d_source(source),
      d_psp(shape),
      d_coherent(coherent_detector::make(shape, d_psp.model.memory - 1)),
      d_lanes(lanes, { sync_error_estimator(shape) }),
      d_remodulator(shape)
{
}

span<cfloat> window_demodulator::lane_state::renew(std::size_t count)
{
    constexpr std::size_t margin = coherent_detector::margin;
    if (padded.size() != count + 2 * margin)
        padded.assign(count + 2 * margin, 0);
    energy.reset();
    return { &padded[margin], count };
}

void window_demodulator::begin(std::size_t symbols, std::size_t before, std::size_t after)
{
    d_symbols = symbols;
    d_before = before;
    d_psp.resize(before + symbols + after);
}

void window_demodulator::load(std::size_t first, span<const placement> windows)
{
    const psp_trellis& model = d_psp.model;
    const double shift =
        (static_cast<double>(steps()) - static_cast<double>(d_symbols + model.memory - 1)) / 2 -
        static_cast<double>(d_before);
    for (std::size_t i = 0; i < windows.size(); ++i) {
        lane_state& lane = d_lanes[first + i];
        placement& where = lane.where = windows[i];
        where.position += shift * where.step;
        where.frequency += shift * where.drift;
        const span<cfloat> window = lane.renew(steps() * model.samples);
        d_source.read(where, window);
        if (where.step_size != 0)
            undo_step(window, model.samples, where.step_symbol - shift, where.step_size);
    }
    d_used_lanes = first + windows.size();
    d_psp_has_samples = false;
}

void window_demodulator::load(std::size_t lane, span<const cfloat> window, double offset)
{
    const double turns = -offset / static_cast<double>(d_psp.model.samples);
    mix(window, 0, 1, turns, d_lanes[lane].renew(window.size()).data());
    d_used_lanes = lane + 1;
    d_psp_has_samples = false;
}

void window_demodulator::forget_reports()
{
    for (lane_state& lane : d_lanes)
        lane.measured = false;
    d_carrier.reset();
}

void window_demodulator::run_psp(float gain, bool soft)
{
    if (!std::exchange(d_psp_has_samples, true)) {
        std::array<const cfloat*, lanes> loaded{};
        for (std::size_t lane = 0; lane < lanes; ++lane)
            loaded[lane] = samples_of(std::min(lane, d_used_lanes - 1)).data();
        d_psp.load(loaded);
    }
    forget_reports();
    d_gain = gain;
    d_psp.run(gain, soft);
    d_work += static_cast<double>(steps() * lanes);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        d_lanes[lane].llrs = d_psp.llrs(lane);
        d_lanes[lane].score = d_psp.score(lane);
    }
}

void window_demodulator::follow(float gain, span<const float> decided)
{
    forget_reports();
    d_gain = gain;
    coherent_detector& detector = d_coherent.value();
    for (std::size_t lane = 0; lane < d_used_lanes; ++lane)
        detector.load(lane,
                      samples_of(lane),
                      lane == 0 ? decided : detector.sliced(lane - 1, d_symbols, d_before),
                      gain);
    detector.run();
    for (std::size_t lane = 0; lane < d_used_lanes; ++lane) {
        d_lanes[lane].llrs = detector.llrs(lane);
        d_lanes[lane].score = detector.score(lane);
    }
}

bool window_demodulator::agrees_with(span<const float> decided) const
{
    // The later half of the lead-in has a settled carrier. Noise may flip a pair or two in it.
    constexpr std::size_t most_differences = 4;
    std::size_t differences = 0;
    for (std::size_t i = decided.size() / 2; i < decided.size(); ++i)
        differences += static_cast<std::size_t>((decided[i] > 0) != (d_lanes[0].llrs[i] > 0));
    return differences <= most_differences;
}

float window_demodulator::likelihood(std::size_t lane)
{
    std::optional<float>& known = d_lanes[lane].energy;
    if (!known)
        known = energy(samples_of(lane));
    return score(lane) - *known / 2;
}

detection window_demodulator::decisions_of(std::size_t lane) const
{
    return { d_psp.model, samples_of(lane).data(), d_lanes[lane].llrs, d_gain };
}

const window_report& window_demodulator::report(std::size_t lane)
{
    lane_state& state = d_lanes[lane];
    if (!std::exchange(state.measured, true))
        state.estimator.measure(decisions_of(lane), d_before, d_symbols);
    return state.estimator.report();
}

const window_demodulator::carrier_report& window_demodulator::carrier(const resampler* antenna)
{
    if (d_carrier)
        return *d_carrier;
    const window_report& measured = report(0);
    lane_state& lane = d_lanes[0];
    window_residual& residual = lane.estimator.residual();
    d_carrier = { residual.prediction_errors(measured.noise), 0 };
    if (antenna != nullptr) {
        const span<cfloat> rest = residual.on_carrier();
        blend(rest, -measured.amplitude, &samples_of(0)[residual.offset()], 1, rest.data());
        d_carrier->dc =
            antenna->dc +
            antenna->dc_in(rest, { lane.where, samples_of(0).size(), residual.offset(), {} });
    }
    return *d_carrier;
}

remodulation window_demodulator::remodulate(std::size_t lane)
{
    constexpr std::size_t untrusted = 8, settling = 24;
    const std::size_t end = steps() - untrusted;
    const std::size_t count = std::min(end - std::min(d_before, settling),
                                       channel_estimator::bins / d_psp.model.samples) /
                              4 * 4;
    const lane_state& loaded = d_lanes[lane];
    d_remodulator.measure(decisions_of(lane), end - count, count);
    return {
        loaded.where, samples_of(lane).size(), d_remodulator.offset(), d_remodulator.on_carrier()
    };
}

} // namespace gr::aerocpm
