// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/random.h"
#include "util/span.h"
#include <functional>
#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

//! Generates the sum of a channel's interferers, in consecutive chunks.
class interference
{
public:
    explicit interference(const channel_spec& spec);

    bool empty() const { return d_sources.empty(); }

    //! The mean total power while every interferer is between its start and its stop.
    double power() const { return d_power; }

    void generate(span<cfloat> out);

private:
    struct source {
        std::function<void(span<cfloat>)> next; //!< Fills a chunk at zero frequency and unit power.
        float amplitude;
        // Times are in samples, phases in turns, and frequencies in turns per sample.
        double frequency, sweep, chirp_width;
        double on, period, start, stop;
        double phase;
    };

    std::vector<source> d_sources;
    double d_power = 0;
    std::int64_t d_position = 0;
    std::vector<cfloat> d_chunk;
};

} // namespace gr::aerocpm
