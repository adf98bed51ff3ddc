// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/kalman_filter.h"
#include "serial/psp/acquisition_result.h"
#include "serial/psp/sync_error_estimator.h"

namespace gr::aerocpm {

//! A window that has been detected, with what it was taken to be.
struct measured_window {
    const window_report& report;
    placement where;
    double h_scale;
    std::size_t first, symbols; //!< counted from the acquisition

    double middle() const { return static_cast<double>(first) + static_cast<double>(symbols) / 2; }
};

/*! A burst's one clock, carrier frequency and h, and the choice of its carrier loop.
 *
 * Kalman filters predict where windows lie, and the windows' measured errors update them. A run of
 * one pattern can be a tone, which has no timing. The clock then coasts, and forgets nothing.
 */
class sync_loops
{
public:
    //! A window's frequency counts as predicted within this many turns a symbol, times the gain of
    //! the carrier loop. That keeps the loop's phase error near 0.15 rad.
    static constexpr double allowed_frequency = 0.03;
    //! The same for its timing, in symbols.
    static constexpr double allowed_timing = 0.05;
    //! The filters settle in this many symbols. An error that they have not predicted is taken to
    //! have built up over as many.
    static constexpr std::size_t settling_symbols = 512;

    sync_loops() = default;
    //! `direction` is 1, or -1 to count the symbols backwards.
    sync_loops(const waveform& shape, const acquisition_result& found, int direction);

    placement place(std::size_t first, std::size_t symbols) const;
    double position_of(double symbol) const { return d_timing.at(symbol); }
    double frequency_at(double symbol) const { return d_frequency.at(symbol); }
    double symbol_samples() const { return d_timing.slope(); }
    double timing_deviation_at(double symbol) const { return d_timing.deviation_at(symbol); }
    //! The standard deviation of symbol_samples().
    double clock_deviation() const { return d_timing.slope_deviation(); }
    double h_scale() const { return d_h_scale; }
    std::size_t parity() const { return d_parity; }
    bool has_stepped() const { return d_step_size != 0; }

    //! Whether the window's errors are small enough for its decisions to stand.
    bool predicts(const measured_window& window) const;
    //! `lead` is how many symbols the filters must predict at once.
    void update(const measured_window& window, std::size_t lead);
    //! Makes the filters less sure, after a window that they did not predict.
    void widen(const measured_window& window);

    //! Takes note of symbols that are a tone.
    void coast(std::size_t symbols) { d_coasted += symbols; }
    //! Whether the clock has not been measured for a window or more.
    bool is_coasting() const;
    //! After coasting, takes the timing of a window that was searched for.
    void retime(const measured_window& window);

    //! The frequency rises by `size` at that symbol. `weight` is one over the size's variance.
    void add_step(double symbol, double size, double weight);
    void move_step(double symbols) { d_step_symbol += symbols; }

    //! Of the detector's carrier loop.
    float gain() const { return d_gain; }
    //! The same, but at least that of the loop so many places after the one that it starts with.
    float gain_at_least(std::size_t narrower) const;
    bool may_wander() const { return d_widest_loop == 0; }
    //! From each loop's error in predicting a window's carrier, and the recent misfit.
    void choose_carrier_loop(const std::array<float, carrier_gains.size()>& errors, float misfit);

private:
    void update_timing(const measured_window& window, double memory);

    const waveform* d_shape = nullptr;
    kalman_filter d_timing, d_frequency;
    std::size_t d_parity = 0;
    std::size_t d_coasted = 0; //!< symbols since the clock was measured
    double d_h_scale = 1, d_h_weight = 0;
    double d_step_symbol = -HUGE_VAL, d_step_size = 0; //!< the latest step in frequency

    //! The first of the carrier_gains that it may use, and the one that it starts with. With M = 4,
    //! a wide loop lets wrong paths fit.
    std::size_t d_widest_loop = 0, d_first_loop = 0;
    float d_gain = 0;
    std::array<float, carrier_gains.size()> d_prediction_errors{};
};

} // namespace gr::aerocpm
