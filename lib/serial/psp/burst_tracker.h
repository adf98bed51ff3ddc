// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/psp/window_recovery.h"
#include "util/executor.h"

#include <deque>

namespace gr::aerocpm {

/*! Tracks a signal from where it was acquired to its end, forwards or backwards.
 *
 * The scheduler sizes a batch of windows, and the loops place it. A window that is as predicted
 * updates the loops and releases its bits; any other goes to window_recovery. The decisions also
 * train the equaliser through which the windows are read.
 */
class burst_tracker
{
public:
    //! Receives each measured window, and whether that window continued the burst.
    using observer = std::function<void(const measured_window&, bool continues)>;

    //! `direction` is 1, or -1 to track the symbols before the acquisition, last bit first.
    burst_tracker(const waveform& shape,
                  const sample_history& history,
                  executor& workers,
                  int direction);

    //! Forgets any earlier signal.
    void start(const acquisition_result& found, observer watcher = {});

    double position_of(std::size_t symbol) const
    {
        return loops().position_of(static_cast<double>(symbol));
    }
    //! The position at which the next batch begins. needs() is the last position that it reads.
    double position() const { return position_of(d_now.burst.next); }
    double needs() const
    {
        return position_of(d_now.burst.next + d_now.schedule.lead() + window_recovery::look_ahead);
    }

    //! Detects a batch, or its first windows, and appends the LLRs that belong to the burst.
    void advance(std::vector<float>& llrs);
    //! Appends the LLRs that were held back for the burst's end.
    void close(std::vector<float>& llrs) { d_now.burst.edge.close(llrs); }
    //! Returns the LLRs that would follow if the stream ended at `end`, and restores the state.
    std::vector<float> preview_end(double end);

    bool locked() const { return d_now.status == state::locked; }
    bool over() const { return d_now.status == state::over; }

    const sync_loops& loops() const { return d_now.burst.loops; }
    double frequency() const { return loops().frequency_at(static_cast<double>(d_now.burst.next)); }
    double esn0() const { return d_now.burst.esn0; }
    //! The signal's power per antenna.
    double power() const;
    const adaptive_equalizer& source() const { return d_source; }
    //! See window_demodulator::work().
    double work() const { return d_batches.front().demodulator.work(); }

private:
    enum class state {
        locked,
        fading, //!< The latest window did not fit, and the loops coast.
        over    //!< The signal has gone, or a lasting phase error has shown a false lock.
    };

    struct snapshot {
        burst_progress burst;
        batch_scheduler schedule;
        state status = state::locked;
        float phase_error = 0;   //!< The running mean of window_report::false_lock_evidence().
        std::size_t trained = 0; //!< The symbol index of the equaliser's latest update.
    };

    bool is_plain() const;
    bool skips_error_estimates() const;
    const resampler* plain_antenna() const;
    void detect_ahead(std::size_t index);
    bool take_batch(window_batch& batch, std::vector<float>& llrs);
    void take_window(window_batch& batch, std::size_t lane, std::vector<float>& llrs);
    void pass_window(const window_batch& batch, std::size_t lane);
    void recover(window_batch& batch, std::vector<float>& llrs);
    void train_equalizer(window_batch& batch, std::size_t lane, bool urgent);
    float llr_scale(const window_report& report) const;
    span<const float> scaled(span<const float> metrics, const window_report& report);

    const waveform& d_shape;
    adaptive_equalizer d_source;
    int d_direction;
    executor& d_workers;
    std::deque<window_batch> d_batches;
    snapshot d_now;
    observer d_observer;
    std::vector<float> d_llrs;
};

} // namespace gr::aerocpm
