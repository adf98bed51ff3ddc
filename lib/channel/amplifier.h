// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <gnuradio/aerocpm/specs.h>

#include <array>
#include <vector>

namespace gr::aerocpm {

//! The AM/AM curve of a solid-state amplifier (Rapp 1991, "Effects of HPA-nonlinearity on a
//! 4-DPSK/OFDM signal"), scaled to a gain of one at the mean input power.
class rapp_curve
{
public:
    explicit rapp_curve(const channel_spec& spec);

    bool linear() const { return d_gains.empty(); }
    void apply(span<cfloat> signal) const;

private:
    std::vector<float> d_gains; //!< Indexed by the top bits of the power as a float.
};

/*! Applies a rapp_curve to a stream, at four times its sample rate so that the spectral regrowth
 * does not alias.
 *
 * The output is not delayed, but the latest samples are held back until the filters have their
 * look-ahead. The output is the same to the bit however the input is cut.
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
    static constexpr std::size_t reach = 24; //!< Each filter's half-length, in input samples.
    static constexpr std::size_t chunk = 1024;

    void run_chunk(std::size_t first, std::size_t count, std::vector<cfloat>& out);

    rapp_curve d_curve;
    bool d_keeps_regrowth;
    std::array<std::vector<float>, oversampling> d_taps; //!< The filter for each fractional delay.
    std::vector<cfloat> d_input; //!< The input, from 2 * reach samples before the next output.
    std::array<std::vector<cfloat>, oversampling> d_phases;
    std::vector<cfloat> d_padded;
};

} // namespace gr::aerocpm
