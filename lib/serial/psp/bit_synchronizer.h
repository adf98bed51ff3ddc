// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/stream_waveform.h"
#include "serial/common/tracking_synchronizer.h"
#include "serial/psp/lock_trial.h"
#include "serial/psp/signal_search.h"

namespace gr::aerocpm {

/*! Receives bare bits: searches, tests the lock, and tracks the burst backwards and forwards.
 *
 * Tracking back means that acquisition costs no bits. If a signal returns soon and in step after a
 * fade, LLRs of zero stand for the missing bits.
 */
class bit_synchronizer : public tracking_synchronizer
{
public:
    explicit bit_synchronizer(const synchronizer_setup& setup);

    void pause() override;

private:
    //! The parameters of a signal that has faded and may return.
    struct faded_signal {
        clock_estimate clock;
        double frequency;
        bool was_equalised;
    };

    double search_reach() const override;
    bool search() override;
    bool track(reach how_far) override;
    double oldest_tracked() const override;
    void restart_search() override;

    bool has_samples_to(double position) const;
    void begin_trial(acquisition_result found);
    bool residual_exceeds_noise(const acquisition_result& start) const;
    bool continue_trial(reach how_far);
    //! Returns the burst's bits from `limit` to `start`, in the order of sending.
    bit_run track_back(const acquisition_result& start, double limit);
    std::optional<bit_run> continuation(const acquisition_result& start);
    void begin_burst(const acquisition_result& start);
    std::optional<std::size_t> symbols_in_fade(double until, double frequency) const;

    void follow();
    bool needs_review() const;
    void review_lock();
    bool deliver_open_end();
    bit_run forward_run(std::vector<float> llrs, std::size_t first);
    void end_tracking();

    signal_search d_search;
    burst_tracker d_forward, d_backward;
    std::optional<lock_trial> d_trial;
    std::optional<acquisition_result> d_plain; //!< The unequalised result, during an echo search.
    std::optional<faded_signal> d_faded;

    double d_unfit_frequency = 0;        //!< The frequency of the latest signal counted in unfit_s.
    double d_acquired = 0;               //!< The position of the forward tracker's first symbol.
    double d_work_before = 0;            //!< The forward tracker's work() when the trial began.
    std::size_t d_symbols = 0;           //!< The symbols that the forward tracker has released.
    std::size_t d_delivered_symbols = 0; //!< After a pause this can exceed d_symbols.
    std::size_t d_next_review = 0; //!< The value of d_symbols at which the next review is due.
};

} // namespace gr::aerocpm
