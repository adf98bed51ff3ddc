// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <gnuradio/aerocpm/specs.h>

#include <array>
#include <vector>

namespace gr::aerocpm {

//! Rapp's solid-state amplifier, as a gain for each power. The mean input power keeps its level.
class rapp_curve
{
public:
    explicit rapp_curve(const channel_spec& spec);

    bool linear() const { return d_gains.empty(); }
    void apply(span<cfloat> signal) const;

private:
    std::vector<float> d_gains; //!< by the power's exponent and the top bits of its mantissa
};

/*! The amplifier on a stream, at four times its sample rate so that the regrowth does not fold
 * back.
 *
 * It adds no delay, and holds back what its filters look ahead. The output is the same to the bit
 * however the input is cut.
 */
class amplifier
{
public:
    static constexpr std::size_t oversampling = 4;

    //! With `keeps_regrowth` the output stays at the higher rate. Otherwise it is filtered back to
    //! the input's, and the power outside that band is lost.
    explicit amplifier(const channel_spec& spec, bool keeps_regrowth = false);

    void push(span<const cfloat> input, std::vector<cfloat>& out);
    void finish(std::vector<cfloat>& out);

private:
    static constexpr std::size_t reach = 24; //!< of each filter either way, in input samples
    static constexpr std::size_t chunk = 1024;

    void run_chunk(std::size_t first, std::size_t count, std::vector<cfloat>& out);

    rapp_curve d_curve;
    bool d_keeps_regrowth;
    std::array<std::vector<float>, oversampling> d_taps; //!< for each fraction of a sample
    std::vector<cfloat> d_input;                         //!< from 2 reach before the next output
    std::array<std::vector<cfloat>, oversampling> d_phases;
    std::vector<cfloat> d_padded;
};

} // namespace gr::aerocpm
