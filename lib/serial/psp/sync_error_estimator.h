// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/psp/window_residual.h"

#include <optional>

namespace gr::aerocpm {

//! An estimate of an error. Its weight is the inverse of its variance.
struct error_estimate {
    double value = 0, weight = 0;

    //! True if the error is within `allowed` plus three standard deviations.
    bool within(double allowed) const
    {
        return std::abs(value) < allowed + 3 / std::sqrt(weight + 1e-9);
    }
};

//! Noise alone never fits with an Es/N0 this high.
constexpr float clear_esn0 = 8;
//! A window that does not fit, and has a lower Es/N0 than this, may be noise alone.
constexpr float faded_esn0 = 3;

//! What the decisions on a window show about its SNR, its fit and its synchronisation errors.
struct window_report {
    //! True if the decisions fit the samples, and better than they would fit noise.
    bool good = false;
    float amplitude = 0, noise = 0; //!< The signal's amplitude and the noise power, per sample.
    float esn0 = 0;
    //! The phase error's variance beyond the noise, relative to the most that is allowed.
    float phase_error = 0;
    float modulated_phase_error = 0; //!< The same over the symbols outside tones.
    float ripple = 0;    //!< The envelope's variance beyond the noise, relative to its power.
    float changes = 0;   //!< The share of symbols that differ from the one before.
    float mean_turn = 0; //!< The mean of the symbols' levels times their nominal indices.

    //! Narrowband noise fits like a weak signal, except that its envelope ripples.
    bool is_like_noise() const { return esn0 < 12 && ripple > 0.12F; }

    //! The window's contribution to the evidence of a false lock. Noise alone contributes nothing.
    std::optional<float> false_lock_evidence(bool continues_burst) const;

    //! The number of symbols outside tones. Only these carry timing.
    std::size_t timed_symbols = 0;
    bool measures_clock() const { return timed_symbols >= 12; }
    //! The variance of the phase slope, relative to about that of random data.
    float activity = 0;
    double timing_centre = 0; //!< The timed symbols' centroid, in symbols from the window's middle.

    error_estimate timing;    //!< The symbols' delay at timing_centre, in symbols.
    error_estimate stretch;   //!< The growth of that delay per symbol.
    error_estimate frequency; //!< The offset in cycles per symbol, assuming that h is right.
    error_estimate h_scale;

    //! Each symbol's amplitude along the expected samples, and its power.
    std::vector<float> fits, powers;
};

//! Decision-directed estimates of a window's SNR and of its errors in timing, frequency and h.
class sync_error_estimator
{
public:
    explicit sync_error_estimator(const waveform& shape);

    //! Measures `count` symbols from symbol `first` on.
    void measure(const detection& decided, std::size_t first, std::size_t count);

    const window_report& report() const { return d_report; }
    window_residual& residual() { return d_residual; }

private:
    template <typename Count>
    void fit_symbols(Count samples, std::size_t count);
    void estimate_snr();
    error_estimate modulated_excess() const;
    bool eye_is_open(const float* llrs, std::size_t bits) const;
    void estimate_timing();
    void estimate_frequency_and_h();

    window_residual d_residual;
    std::size_t d_samples;
    float d_least_esn0, d_allowed_error, d_index, d_random_slopes, d_h = 0;
    bool d_h_free, d_wanders = false, d_is_rough = false;
    float d_live = 0; //!< The number of samples that are not silence.
    std::vector<cfloat> d_steps;
    std::vector<float> d_angles;
    window_report d_report;
};

} // namespace gr::aerocpm
