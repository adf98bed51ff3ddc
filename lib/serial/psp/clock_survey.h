// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/psp/sync_loops.h"

namespace gr::aerocpm {

//! The relative error in the symbol period, and that estimate's standard deviation.
struct clock_estimate {
    double stretch, deviation;
};

/*! Finds a clock's rate from timings that are each known only modulo a symbol.
 *
 * Between the live words of a frame that is mostly fill, the signal may be a tone for 16,000
 * symbols. Rates that differ by one symbol in that time give the next live words the same timing,
 * but count the fill differently. Only the timing's slope within the live words tells the rates
 * apart, which may take many frames. So this is a multiple-hypothesis tracker (Reid 1979, "An
 * algorithm for tracking multiple targets"), with a Kalman filter for each count.
 */
class clock_survey
{
public:
    //! `earlier` is the clock that the transmitter had before a fade.
    clock_survey(const waveform& shape,
                 const acquisition_result& found,
                 std::optional<clock_estimate> earlier);

    void add(const measured_window& window);

    //! True if the best rate is accurate enough to count the longest run of fill.
    bool is_settled() const;
    clock_estimate best() const;

private:
    struct hypothesis {
        kalman_filter lateness; //!< Each symbol's delay against the nominal clock, in symbols.
        double log_likelihood;
    };

    void add_timing(double symbol, double lateness, double variance);

    double d_origin, d_symbol_samples;
    double d_period;                      //!< The timing's ambiguity, in symbols.
    std::vector<hypothesis> d_hypotheses; //!< The likeliest comes first.
};

} // namespace gr::aerocpm
