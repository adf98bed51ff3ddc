// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/tracking_synchronizer.h"
#include "serial/psp/lock_trial.h"
#include "serial/psp/signal_search.h"

namespace gr::aerocpm {

/*! Bare bits: search, try the lock, track back to the burst's start, and track to its end.
 *
 * Because it goes back, a lock costs no bits. If a signal returns soon and in step, LLRs of zero
 * stand for the bits between.
 */
class bit_synchronizer : public tracking_synchronizer
{
public:
    bit_synchronizer(const unframed_spec& spec,
                     const wanted_signal& wanted,
                     sample_history& history,
                     executor& workers);

    void pause() override;

private:
    //! A signal that has gone, while it may yet come back.
    struct faded_signal {
        clock_estimate clock;
        double frequency;
    };

    double search_reach() const override;
    bool search() override;
    bool track(reach how_far) override;
    double oldest_tracked() const override;
    void restart_search() override;

    time_gate unheard() const { return { d_delivered, HUGE_VAL }; }
    bool has_samples_to(double position) const;
    void begin_trial(acquisition_result found);
    bool leaves_more_than_noise(const acquisition_result& start) const;
    bool continue_trial(reach how_far);
    //! Returns the bits before it, in order.
    std::vector<float> track_back(const acquisition_result& start);
    void begin_burst(const acquisition_result& start);
    std::optional<std::size_t> symbols_in_fade(double until, double frequency) const;

    void follow();
    bool is_in_doubt() const;
    void review_lock();
    bool give_open_end();
    bit_run forward_run(std::vector<float> llrs, std::size_t first);
    void end_tracking();

    signal_search d_search;
    burst_tracker d_forward, d_backward;
    std::optional<lock_trial> d_trial;
    std::optional<acquisition_result> d_plain; //!< while the search waits to look through echoes
    std::optional<faded_signal> d_faded;

    double d_unfit_frequency = 0;  //!< of the latest signal that counted as unfit
    double d_acquired = 0;         //!< the position of the forward tracker's first symbol
    double d_work_before = 0;      //!< the forward tracker's, when the trial began
    std::size_t d_symbols = 0;     //!< that the forward tracker has given
    std::size_t d_given = 0;       //!< that have been delivered, which a pause can make more
    std::size_t d_next_review = 0; //!< in those symbols
};

} // namespace gr::aerocpm
