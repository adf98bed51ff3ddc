// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/psp/burst_tracker.h"
#include "serial/psp/clock_survey.h"

namespace gr::aerocpm {

/*! Follows a new lock for a while, before any of its bits are delivered.
 *
 * One window can fit by chance at a wrong bit rate, and it cannot measure a clock well enough to
 * count a long run of fill. The trial rejects a false lock, and gives a true one better parameters.
 * On random data it takes about 3,000 symbols.
 */
class lock_trial
{
public:
    //! It needs the trackers until the verdict.
    lock_trial(const waveform& shape,
               burst_tracker& forward,
               burst_tracker& backward,
               acquisition_result found,
               std::optional<clock_estimate> earlier);
    lock_trial(const lock_trial&) = delete;
    lock_trial& operator=(const lock_trial&) = delete;

    const acquisition_result& candidate() const { return d_found; }

    void advance();
    //! Whether more symbols would add nothing, or it has kept as many samples as it may.
    bool is_over() const;
    //! The lock's parameters, unless it is false. The burst begins no earlier than that position.
    std::optional<acquisition_result> verdict(double earliest);

private:
    void weigh(const measured_window& window, bool continues);
    bool is_false() const;

    const waveform& d_shape;
    burst_tracker &d_tracker, &d_backward;
    acquisition_result d_found;
    clock_survey d_clock;
    std::optional<sync_loops> d_settled; //!< the loops just after they have settled
    std::vector<float> d_llrs;           //!< the first ones

    // Of the windows that hold a signal, and that are not a bare carrier.
    std::size_t d_symbols = 0; //!< all their symbols
    double d_richness = 0;     //!< summed over them
    std::size_t d_timed = 0;   //!< the symbols that are not part of a tone
    std::size_t d_fitting = 0; //!< of those, the ones in windows that fit
    std::size_t d_failing = 0; //!< and in windows that have too much phase error
    std::size_t d_foreign = 0; //!< all symbols of windows that fail with the signal's full power
    double d_misfit = 0;       //!< summed over the timed symbols
    std::optional<float> d_tone_residual; //!< of the latest window of a tone, over its power
    //! What the later windows have left unexplained beyond that, and their timed symbols.
    double d_excess = 0, d_excess_symbols = 0;
    float d_power = 0; //!< of the latest window that fitted
};

} // namespace gr::aerocpm
