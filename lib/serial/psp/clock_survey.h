// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/psp/sync_loops.h"

namespace gr::aerocpm {

//! A symbol's length over the nominal one, less one, and the standard deviation of that.
struct clock_estimate {
    double stretch, deviation;
};

/*! Finds a clock's rate from timings that are each known only modulo a symbol.
 *
 * Between the live words of a frame that is mostly fill, the signal may be a tone for 16,000
 * symbols. Rates that differ by one symbol in that time put the next live words at the same timing,
 * but count the fill differently. Only the slope within the live words tells them apart, and it may
 * take many frames to. So this is a multiple-hypothesis tracker (Reid, 1979), with a Kalman filter
 * for each way of counting.
 */
class clock_survey
{
public:
    //! `earlier` is the clock that the transmitter had before a fade.
    clock_survey(const waveform& shape,
                 const acquisition_result& found,
                 std::optional<clock_estimate> earlier);

    void add(const measured_window& window);

    //! Whether the best rate is sure enough to count the longest run of fill.
    bool is_settled() const;
    clock_estimate best() const;

private:
    struct hypothesis {
        kalman_filter lateness; //!< of each symbol against the nominal clock, in symbols
        double log_likelihood;
    };

    void add_timing(double symbol, double lateness, double variance);

    double d_origin, d_symbol_samples;
    double d_period;                      //!< in symbols, after which the timing looks the same
    std::vector<hypothesis> d_hypotheses; //!< the likeliest first
};

} // namespace gr::aerocpm
