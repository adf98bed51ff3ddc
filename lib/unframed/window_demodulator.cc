// SPDX-License-Identifier: GPL-3.0-or-later
#include "unframed/window_demodulator.h"
#include "util/vector_ops.h"

namespace gr::aerocpm {

window_demodulator::window_demodulator(const waveform& shape,
                                       const window_source& source,
                                       executor& workers)
    : detector(shape),
      d_shape(shape),
      d_source(source),
      d_workers(workers),
      d_helpers(std::max<std::size_t>(workers.threads(), 1) - 1),
      d_scratch(d_helpers > 0 ? lanes : 1),
      d_estimators(d_scratch.size(), sync_error_estimator(shape))
{
}

void window_demodulator::begin(std::size_t symbols, std::size_t before, std::size_t after)
{
    d_symbols = symbols;
    d_before = before;
    detector.resize(before + symbols + after);
}

void window_demodulator::load(std::size_t first, span<const placement> windows, cfloat dc)
{
    const auto steps = static_cast<double>(detector.steps());
    const double shift = (steps - static_cast<double>(d_symbols + detector.model.memory - 1)) / 2 -
                         static_cast<double>(d_before);
    const auto read = [&](std::size_t i) {
        lane_state& lane = d_lanes[first + i];
        placement where = windows[i];
        where.position += shift * where.step;
        where.frequency += shift * where.drift;
        lane.samples.resize(detector.steps() * detector.model.samples);
        lane.mixer_turns = shift * where.frequency * where.step / d_shape.symbol_samples;
        d_source.read(where, dc, lane.samples, d_scratch[i % d_scratch.size()]);
    };
    parallel_for(d_workers, d_helpers, windows.size(), read);
    // The lanes share cache lines in the detector, so one thread writes them all.
    for (std::size_t lane = first; lane < first + windows.size(); ++lane)
        detector.load(lane, d_lanes[lane].samples.data());
    d_loaded = first + windows.size();
}

void window_demodulator::estimate(std::size_t lane, sync_error_estimator& estimator)
{
    estimator.measure(detector, lane, d_lanes[lane].samples.data(), d_before, d_symbols);
}

void window_demodulator::detect(float gain)
{
    detector.run(gain, true);
    if (d_helpers > 0)
        parallel_for(d_workers, d_helpers, d_loaded, [this](std::size_t lane) {
            estimate(lane, d_estimators[lane]);
        });
}

const window_report& window_demodulator::report(std::size_t lane)
{
    if (d_helpers > 0)
        return d_estimators[lane].report();
    estimate(lane, d_estimators[0]);
    return d_estimators[0].report();
}

cfloat window_demodulator::dc_left(const placement& window)
{
    // In turns a working sample. Beyond it, the resampler's filter has removed DC.
    constexpr double passband = 0.45;
    const double turns = window.frequency / static_cast<double>(d_shape.working_samples()) *
                         window.step / d_shape.symbol_samples;
    if (std::abs(turns) > passband)
        return 0;
    const span<cfloat> residual = d_estimators[0].unexplained(d_lanes[0].samples.data());
    const auto count = static_cast<double>(residual.size());
    mix(residual, 0, phasor(-turns * (count - 1) / 2), turns, residual.data());
    return phasor(-d_lanes[0].mixer_turns) * (sum(residual) / static_cast<float>(count));
}

} // namespace gr::aerocpm
