// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/psp/batch_scheduler.h"
#include "serial/psp/burst_edge.h"
#include "serial/psp/window_batch.h"

namespace gr::aerocpm {

//! What the tracker knows of its burst at the start of the next window.
struct burst_progress {
    //! The Es/N0 that is expected of a window is capped at this value.
    static constexpr double clean_esn0 = 500;

    std::size_t next = 0; //!< The number of symbols tracked so far.
    sync_loops loops;
    carrier_anchor anchor;
    burst_edge edge;
    double esn0 = 0; //!< The running mean of the windows' Es/N0.

    //! True if the window continues this burst as predicted.
    bool expects(const measured_window& window) const
    {
        return edge.continues(window.report) && loops.predicts(window);
    }
};

/*! Finds out why a shortest window was not as predicted.
 *
 * The possible causes are a gap, a clock that has coasted too far, a drift, and a step in
 * frequency. A cause is accepted only if it explains the samples better than the loops' prediction
 * does.
 */
class window_recovery
{
public:
    //! The recovery reads this many symbols beyond the window's start.
    static constexpr std::size_t look_ahead =
        3 * batch_scheduler::shortest + 2 * window_demodulator::lead_out;

    window_recovery(const waveform& shape,
                    adaptive_equalizer& source,
                    window_batch& batch,
                    const burst_progress& burst);

    //! If a gap ends the burst, closes the source's gate there and returns the symbols before it.
    std::optional<std::size_t> close_at_gap();

    struct outcome {
        sync_loops loops;
        bool has_stepped;
    };
    //! Returns the loops that explain the window best, and leaves the window detected in the batch.
    outcome refit();

private:
    measured_window detect(const sync_loops& loops, float gain, const carrier_anchor& anchor);
    sync_loops fit_timing();
    sync_loops fit_drift(const sync_loops& start);
    std::optional<sync_loops> fit_step();

    const waveform& d_shape;
    adaptive_equalizer& d_source;
    window_batch& d_batch;
    const burst_progress& d_burst;
    std::vector<float> d_powers; //!< Each symbol's power, over the lead-in and two windows.
};

} // namespace gr::aerocpm
