// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/loop_gain.h"
#include "serial/common/psp_trellis.h"

namespace gr::aerocpm {

//! A window's samples and the detector's LLRs for them, both including the lead-in.
struct detection {
    const psp_trellis& model;
    const cfloat* samples;
    const float* llrs;
    float gain; //!< The gain of the detector's carrier loop.

    bool wanders() const { return gain > widest_coherent_gain; }
};

/*! A window's samples with the modulation removed.
 *
 * The detector's decisions are modulated again, and the samples are multiplied by the conjugate.
 * The product z is only the carrier and the noise if the window was placed correctly.
 */
class window_residual
{
public:
    //! At the largest frequency error, z turns by under a radian in this many symbols.
    static constexpr std::size_t group_symbols = 4;

    //! Sums over `group_symbols` symbols. The slope is the modulation's, in radians per symbol.
    struct group {
        cfloat sum, squares, sloped; //!< The sums of z, of z^2, and of z times the slope.
        float power = 0, slope = 0, slope_squares = 0, turns = 0;
        cfloat carrier;        //!< The carrier's unit phasor; zero in silence.
        float mean_slope = 0;  //!< The slope's mean over the groups that give `carrier`.
        float information = 0; //!< The slope's squares about that mean; 0 in a tone.
    };

    explicit window_residual(const waveform& shape) : d_samples(shape.working_samples()) {}

    //! Computes z for `count` symbols from symbol `first` on.
    void measure(const detection& decided, std::size_t first, std::size_t count);

    const cfloat* z() const { return d_residual.data(); }
    const std::vector<group>& groups() const { return d_groups; }
    //! The index of z's first sample among the detection's samples.
    std::size_t offset() const { return d_offset; }
    // See window_report for these two figures.
    std::size_t timed_symbols() const { return d_timed_symbols; }
    float changes() const { return d_changes; }

    //! The squared error, relative to `noise`, with which each loop would predict the carrier.
    std::array<float, carrier_gains.size()> prediction_errors(float noise) const;

    //! The decisions, modulated with amplitude one on the received carrier. This works in place, so
    //! it may be called only once after each measure().
    span<cfloat> on_carrier();

private:
    // `samples` per symbol is a compile-time constant if it is 2, which halves the instructions.
    template <typename Count>
    void remodulate(Count samples, const detection& decided, std::size_t first, std::size_t count);
    template <typename Count>
    void sum_groups(Count samples, std::size_t count, std::size_t reach);

    std::size_t d_samples, d_offset = 0, d_timed_symbols = 0;
    float d_changes = 0;
    std::vector<cfloat> d_expected, d_residual;
    std::vector<float> d_slopes, d_turns;
    std::vector<group> d_groups;
};

} // namespace gr::aerocpm
