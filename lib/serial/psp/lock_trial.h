// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/psp/burst_tracker.h"
#include "serial/psp/clock_survey.h"

namespace gr::aerocpm {

/*! Follows a new lock for a while, before any of its bits are delivered.
 *
 * One window can fit by chance at a wrong bit rate, and cannot measure the clock well enough to
 * count a long run of fill. The trial rejects a false lock, and refines a true lock's parameters.
 * On random data it takes about 3,000 symbols.
 */
class lock_trial
{
public:
    //! The trial uses both trackers until verdict() returns.
    lock_trial(const waveform& shape,
               burst_tracker& forward,
               burst_tracker& backward,
               acquisition_result found,
               std::optional<clock_estimate> earlier);
    lock_trial(const lock_trial&) = delete;
    lock_trial& operator=(const lock_trial&) = delete;

    const acquisition_result& candidate() const { return d_found; }

    void advance();
    //! True if more symbols would add nothing, or if the trial has reached its limit in samples.
    bool is_over() const;
    //! Returns the lock's parameters, or nothing if it is false. No burst begins before `earliest`.
    std::optional<acquisition_result> verdict(double earliest);

private:
    void add_window(const measured_window& window, bool continues);
    bool is_false() const;

    const waveform& d_shape;
    burst_tracker &d_tracker, &d_backward;
    acquisition_result d_found;
    clock_survey d_clock;
    std::optional<sync_loops> d_settled; //!< The loops just after they have settled.
    std::vector<float> d_llrs;           //!< The first `kept_bits` LLRs.

    // These sums cover the windows that hold a signal other than an unmodulated carrier.
    std::size_t d_symbols = 0;          //!< All their symbols.
    double d_activity = 0;              //!< The activity, summed over all their symbols.
    std::size_t d_timed = 0;            //!< The timed symbols, which are those outside tones.
    std::size_t d_fitting = 0;          //!< The timed symbols in windows that fit.
    std::size_t d_failing = 0;          //!< The timed symbols in windows with too much phase error.
    std::size_t d_failing_at_power = 0; //!< All symbols of windows that fail at full signal power.
    double d_phase_error = 0;           //!< The phase error, summed over the timed symbols.
    std::optional<float> d_tone_residual; //!< The latest tone's residual, relative to its power.
    //! The residual of later windows beyond d_tone_residual, summed, and their timed symbols.
    double d_excess = 0, d_excess_symbols = 0;
    float d_power = 0; //!< The power of the latest window that fitted.
};

} // namespace gr::aerocpm
