// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/psp/batch_scheduler.h"
#include "serial/psp/burst_edge.h"
#include "serial/psp/window_batch.h"

namespace gr::aerocpm {

//! What the tracker knows of its burst at the start of the next window.
struct burst_progress {
    //! A window is held to no higher Es/N0 than this.
    static constexpr double clean_esn0 = 500;

    std::size_t next = 0; //!< symbols done
    sync_loops loops;
    carrier_anchor anchor;
    burst_edge edge;
    double esn0 = 0; //!< the recent mean

    //! Whether the window goes on with this burst, as it was predicted to.
    bool expects(const measured_window& window) const
    {
        return edge.continues(window.report) && loops.predicts(window);
    }
};

/*! Finds out why a shortest window was not as predicted.
 *
 * The causes are a gap, a clock that has coasted too far, a drift, or a step in frequency. Each has
 * to explain the samples better than the loops' own prediction.
 */
class window_recovery
{
public:
    //! It reads this many symbols beyond the window's start.
    static constexpr std::size_t look_ahead =
        3 * batch_scheduler::shortest + 2 * window_demodulator::lead_out;

    window_recovery(const waveform& shape,
                    adaptive_equalizer& source,
                    window_batch& batch,
                    const burst_progress& burst);

    //! If a gap ends the burst, closes the source's gate there and gives the symbols up to it.
    std::optional<std::size_t> close_at_gap();

    struct outcome {
        sync_loops loops;
        bool has_stepped;
    };
    //! The loops that explain the window best, which it leaves detected in the batch.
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
    std::vector<float> d_powers; //!< of each symbol, from the lead-in to two windows on
};

} // namespace gr::aerocpm
