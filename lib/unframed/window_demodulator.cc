// SPDX-License-Identifier: GPL-3.0-or-later
#include "unframed/window_demodulator.h"
#include "util/vector_ops.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

//! Raises the frequency of the samples before that symbol, counted from their middle.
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
    : detector(shape),
      d_shape(shape),
      d_source(source),
      d_lanes(lanes, { sync_error_estimator(shape) }),
      d_remodulator(shape)
{
}

void window_demodulator::begin(std::size_t symbols, std::size_t before, std::size_t after)
{
    d_symbols = symbols;
    d_before = before;
    detector.resize(before + symbols + after);
}

void window_demodulator::load(std::size_t first, span<const placement> windows)
{
    const auto steps = static_cast<double>(detector.steps());
    const double shift = (steps - static_cast<double>(d_symbols + detector.model.memory - 1)) / 2 -
                         static_cast<double>(d_before);
    forget_reports();
    std::array<const cfloat*, lanes> loaded{};
    for (std::size_t i = 0; i < windows.size(); ++i) {
        lane_state& lane = d_lanes[first + i];
        placement& where = lane.where = windows[i];
        where.position += shift * where.step;
        where.frequency += shift * where.drift;
        lane.samples.resize(detector.steps() * detector.model.samples);
        d_source.read(where, lane.samples, d_scratch);
        if (where.step_size != 0)
            undo_step(
                lane.samples, detector.model.samples, where.step_symbol - shift, where.step_size);
        lane.energy.reset();
        loaded[first + i] = lane.samples.data();
        if (windows.size() < lanes)
            detector.load(first + i, lane.samples.data());
    }
    if (windows.size() == lanes)
        detector.load(loaded);
}

void window_demodulator::forget_reports()
{
    for (lane_state& lane : d_lanes)
        lane.measured = false;
    d_carrier.reset();
}

void window_demodulator::detect(float gain)
{
    forget_reports();
    detector.run(gain, true);
}

float window_demodulator::likelihood(std::size_t lane)
{
    std::optional<float>& known = d_lanes[lane].energy;
    if (!known)
        known = energy(samples_of(lane));
    return detector.score(lane) - *known / 2;
}

const window_report& window_demodulator::report(std::size_t lane)
{
    lane_state& state = d_lanes[lane];
    if (!std::exchange(state.measured, true))
        state.estimator.measure(detector, lane, state.samples.data(), d_before, d_symbols);
    return state.estimator.report();
}

const window_demodulator::carrier_report& window_demodulator::carrier(const resampler* antenna)
{
    if (d_carrier)
        return *d_carrier;
    report(0);
    lane_state& lane = d_lanes[0];
    d_carrier = { lane.estimator.prediction_errors(), 0 };
    const double middle = static_cast<double>(lane.samples.size() - 1) / 2 -
                          static_cast<double>(lane.estimator.offset());
    if (antenna != nullptr)
        d_carrier->dc =
            antenna->dc +
            antenna->dc_in(lane.estimator.unexplained(lane.samples.data()), lane.where, middle);
    return *d_carrier;
}

remodulation window_demodulator::remodulate(std::size_t lane)
{
    constexpr std::size_t untrusted = 8, settling = 24;
    const std::size_t end = detector.steps() - untrusted;
    const std::size_t count = std::min(end - std::min(d_before, settling),
                                       channel_estimator::bins / detector.model.samples) /
                              4 * 4;
    const lane_state& loaded = d_lanes[lane];
    d_remodulator.measure(detector, lane, loaded.samples.data(), end - count, count);
    return {
        loaded.where, loaded.samples.size(), d_remodulator.offset(), d_remodulator.on_carrier()
    };
}

} // namespace gr::aerocpm
