// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/kalman_filter.h"
#include "serial/psp/acquisition_result.h"
#include "serial/psp/sync_error_estimator.h"

namespace gr::aerocpm {

//! A detected window: its report, and the parameters that the detector assumed.
struct measured_window {
    const window_report& report;
    placement where;
    double h_scale;
    std::size_t first, symbols; //!< In symbols, counted from the acquisition.

    double middle() const { return static_cast<double>(first) + static_cast<double>(symbols) / 2; }
};

/*! Tracks a burst's clock, carrier frequency and h, and chooses the detector's carrier loop.
 *
 * Kalman filters predict where windows lie, and the windows' measured errors update the filters. A
 * repeating pattern can be a tone, which has no timing. The clock then coasts, and keeps its
 * memory.
 */
class sync_loops
{
public:
    //! A window's frequency is as predicted within this many cycles per symbol times the carrier
    //! loop's gain. That keeps the loop's phase error near 0.15 rad.
    static constexpr double allowed_frequency = 0.03;
    //! A window's timing is as predicted within this many symbols.
    static constexpr double allowed_timing = 0.05;
    //! The filters settle in this many symbols, over which an unpredicted error is also spread.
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

    //! True if the window's errors are small enough for its decisions to stand.
    bool predicts(const measured_window& window) const;
    //! `lead` is how many symbols the filters must predict at once.
    void update(const measured_window& window, std::size_t lead);
    //! Raises the filters' variances, after a window that they did not predict.
    void widen(const measured_window& window);

    //! Counts symbols that were not measured because they are a tone.
    void coast(std::size_t symbols) { d_coasted += symbols; }
    //! True if the clock has not been measured for a window or more.
    bool is_coasting() const;
    //! After coasting, adopts the timing that a search has found for the window.
    void retime(const measured_window& window);

    //! Records that the frequency rises by `size` at `symbol`. `weight` is 1 / the size's variance.
    void add_step(double symbol, double size, double weight);
    void move_step(double symbols) { d_step_symbol += symbols; }

    //! The gain of the detector's carrier loop.
    float gain() const { return d_gain; }
    //! Returns gain(), but at least the gain `narrower` places after the initial loop's.
    float gain_at_least(std::size_t narrower) const;
    bool may_wander() const { return d_widest_loop == 0; }
    //! Chooses the loop that predicts the carrier best. A non-coherent loop is considered only if
    //! the recent `phase_error` is high, or if such a loop is already in use.
    void choose_carrier_loop(const std::array<float, carrier_gains.size()>& errors,
                             float phase_error);

private:
    void update_timing(const measured_window& window, double memory);

    const waveform* d_shape = nullptr;
    kalman_filter d_timing, d_frequency;
    std::size_t d_parity = 0;
    std::size_t d_coasted = 0; //!< The symbols since the clock was last measured.
    double d_h_scale = 1, d_h_weight = 0;
    double d_step_symbol = -HUGE_VAL, d_step_size = 0; //!< The latest step in frequency.

    //! The indices in carrier_gains of the widest allowed loop and of the initial loop. With M = 4,
    //! a wide loop lets wrong paths fit.
    std::size_t d_widest_loop = 0, d_first_loop = 0;
    float d_gain = 0;
    std::array<float, carrier_gains.size()> d_prediction_errors{};
};

} // namespace gr::aerocpm
