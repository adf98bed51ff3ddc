// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/stretch_gauge.h"
#include "unframed/symbol_sampler.h"

namespace gr::aerocpm {

//! Samples stretches into the detector's lanes, with the symbols round them that it needs.
class stretch_reader
{
public:
    //! The symbols in which the survivors find the carrier, and those that decide the last ones.
    static constexpr std::size_t lead_in = 64, lead_out = 16;

    stretch_reader(const waveform& wave, const sample_history& history)
        : shape(wave),
          sampler(wave, history),
          detector(wave),
          gauge(wave)
    {
    }

    //! The lengths are multiples of four symbols.
    void begin(std::size_t symbols, std::size_t before = lead_in, std::size_t after = lead_out)
    {
        d_symbols = symbols;
        d_before = before;
        detector.resize(before + symbols + after);
    }

    //! Loads a lane with the stretch that lies there, and returns its samples.
    span<cfloat> sample(std::size_t lane, placement where)
    {
        const auto steps = static_cast<double>(detector.steps());
        const double shift =
            (steps - static_cast<double>(d_symbols + detector.model.window - 1)) / 2 -
            static_cast<double>(d_before);
        where.position += shift * where.step;
        where.frequency += shift * where.drift;
        d_samples[lane].resize(detector.steps() * detector.model.samples);
        sampler.sample(where, d_samples[lane]);
        d_turns[lane] = shift * where.frequency * where.step / shape.symbol_samples;
        detector.load(lane, d_samples[lane].data());
        return d_samples[lane];
    }

    const stretch_report& measure(std::size_t lane)
    {
        return gauge.measure(detector, lane, d_samples[lane].data(), d_before, d_symbols);
    }

    //! After measure(), the DC that is left in that stretch.
    cfloat dc_left(std::size_t lane, const placement& where)
    {
        return phasor(-d_turns[lane]) *
               sampler.dc_in(where, gauge.unexplained(d_samples[lane].data()));
    }

    float llr(std::size_t lane, std::size_t bit) const
    {
        return detector.llrs(lane)[(d_before * shape.bits + bit) * survivor_detector::lanes];
    }

    const waveform& shape;
    symbol_sampler sampler;
    survivor_detector detector;
    stretch_gauge gauge;

private:
    std::size_t d_symbols = 0, d_before = 0;
    std::array<std::vector<cfloat>, survivor_detector::lanes> d_samples;
    std::array<double, survivor_detector::lanes>
        d_turns{}; //!< of the mixer, between the two middles
};

} // namespace gr::aerocpm
