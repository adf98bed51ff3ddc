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

    enum class training {
        within_lead, //!< The later batches were read through the same filters, which must stay.
        usual,
        urgent //!< It looks for echoes even if that is not due.
    };

    struct snapshot {
        burst_progress burst;
        batch_scheduler schedule;
        state status = state::locked;
        float phase_error = 0;   //!< The running mean of window_report::false_lock_evidence().
        std::size_t trained = 0; //!< The symbol index of the equaliser's latest update.
    };

    //! The latest window whose errors were estimated. Windows like it need no estimate.
    struct model_window {
        window_powers powers;
        float llr_scale;
        bool is_well_timed;
    };

    bool is_coherent() const { return loops().gain() <= widest_coherent_gain; }
    bool only_watches() const;
    bool exceeds(double ebn0) const;
    bool is_strong() const;
    bool is_always_measured(std::size_t index, std::size_t lane) const;
    bool may_skip(std::size_t index, std::size_t lane);
    const resampler* plain_antenna() const;
    void detect_ahead(std::size_t index);
    bool take_batch(std::size_t index, std::vector<float>& llrs);
    void take_window(window_batch& batch, std::size_t lane, std::vector<float>& llrs);
    void pass_window(const window_batch& batch, std::size_t lane);
    void forget_vanished_dc();
    void recover(window_batch& batch, std::vector<float>& llrs);
    void train_equalizer(window_batch& batch, std::size_t lane, training kind);
    float llr_scale(const window_report& report) const;
    span<const float> scaled(span<const float> metrics, const window_report& report);

    const waveform& d_shape;
    adaptive_equalizer d_source;
    int d_direction;
    executor& d_workers;
    std::deque<window_batch> d_batches;
    std::size_t d_detected = 0; //!< The number of batches that were detected at once.
    bool d_skips = false;       //!< True if their windows may skip the error estimate.
    model_window d_model{};
    snapshot d_now;
    observer d_observer;
    std::vector<float> d_llrs;
};

} // namespace gr::aerocpm
