// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/loop_gain.h"
#include "serial/common/psp_trellis.h"

#include <optional>

namespace gr::aerocpm {

//! An estimate of an error, and one over its variance.
struct error_estimate {
    double value = 0, weight = 0;

    //! Whether it is within `allowed`, give or take three standard deviations.
    bool within(double allowed) const
    {
        return std::abs(value) < allowed + 3 / std::sqrt(weight + 1e-9);
    }
};

//! A window's samples and what a detector has made of them, both with the lead-in.
struct detection {
    const psp_trellis& model;
    const cfloat* samples;
    const float* llrs;
    float gain; //!< of the detector's carrier loop
};

//! No noise fits with this Es/N0.
constexpr float clear_esn0 = 8;
//! A window that does not fit, and has a lower Es/N0 than this, may be noise alone.
constexpr float faded_esn0 = 3;

//! What the decisions on a window show about it.
struct window_report {
    //! They fit the samples, and better than they would fit noise.
    bool good = false;
    float amplitude = 0, noise = 0; //!< of a working sample
    float esn0 = 0;
    //! The phase error that is not noise, over the most that a transmitter may have.
    float misfit = 0;
    float modulated_misfit = 0; //!< the same in the symbols that are not a tone
    float ripple = 0;           //!< the envelope's variance beyond the noise's, over its power
    float changes = 0;          //!< the share of its symbols that differ from the one before
    float mean_turn = 0;        //!< of the levels times the nominal indices

    //! Narrowband noise fits as a weak signal does, but for its envelope.
    bool is_like_noise() const { return esn0 < 12 && ripple > 0.12F; }

    //! What it adds to the evidence of a false lock, if anything. Noise alone adds nothing.
    std::optional<float> counted_misfit(bool continues_burst) const;

    //! The symbols that are not part of a tone, and so have a timing.
    std::size_t timed_symbols = 0;
    bool measures_clock() const { return timed_symbols >= 12; }
    //! The variance of the phase slope, over about what random data gives it.
    float richness = 0;
    double timing_centre = 0; //!< of those, in symbols from the window's middle

    error_estimate timing;    //!< how late the symbols are there, in symbols
    error_estimate stretch;   //!< how much later each is than the one before
    error_estimate frequency; //!< in turns a symbol, if h was right
    error_estimate h_scale;

    //! For each symbol: its samples' projection on the expected ones, and their power.
    std::vector<float> fits, powers;
};

/*! Decision-directed estimates of a window's errors in timing, frequency and h, and of its SNR.
 *
 * It modulates the detector's decisions again, and multiplies the samples by the conjugate. What is
 * left, the residual z, is the carrier and the noise if the window was placed right.
 */
class sync_error_estimator
{
public:
    explicit sync_error_estimator(const waveform& shape);

    //! For the symbols from `first` on.
    void measure(const detection& decided, std::size_t first, std::size_t count);

    const window_report& report() const { return d_report; }

    //! Of the latest window, the error with which each loop would have predicted the carrier.
    std::array<float, carrier_gains.size()> prediction_errors() const;

    //! Of the latest window, the samples less what the decisions explain.
    span<cfloat> unexplained(const cfloat* samples);
    //! Or else its decisions, modulated again with magnitude one on the carrier that was heard.
    span<cfloat> on_carrier();
    //! Of the first of those, among the samples that the lane was loaded with.
    std::size_t offset() const { return d_offset; }

private:
    struct group {
        cfloat sum, squares, sloped; //!< of z, of z^2, and of z times the slope
        float power = 0, slope = 0, slope_squares = 0, turns = 0;
        cfloat carrier;        //!< of magnitude one; zero in silence
        float mean_slope = 0;  //!< over the groups that give the carrier
        float information = 0; //!< on the timing: the slope's squares about that mean; 0 in a tone
    };

    // The samples of a symbol are a constant where they can be, which halves the instructions.
    template <typename Count>
    void remodulate(Count samples, const detection& decided, std::size_t first, std::size_t count);
    template <typename Count>
    void gather(Count samples, std::size_t count);
    template <typename Count>
    void fit_symbols(Count samples, std::size_t count);
    void estimate_snr();
    error_estimate modulated_excess() const;
    bool eye_is_open(const float* llrs, std::size_t bits) const;
    void estimate_timing();
    void estimate_frequency_and_h();

    std::size_t d_samples;
    float d_least_esn0, d_misfit, d_index, d_random_slopes, d_h = 0;
    bool d_h_free, d_wanders = false, d_is_rough = false;
    std::size_t d_offset = 0;
    float d_live = 0; //!< samples that are not silence
    std::vector<cfloat> d_expected, d_residual, d_steps;
    std::vector<float> d_slopes, d_turns, d_angles;
    std::vector<group> d_groups;
    window_report d_report;
};

} // namespace gr::aerocpm
