// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/burst_tracker.h"
#include "unframed/signal_search.h"
#include "unframed/stream_synchronizer.h"

namespace gr::aerocpm {

/*! The state machine for bare bits: search, track back to the burst's start, track to its end.
 *
 * Because it goes back, a lock costs no bits. If a signal returns soon and in step, LLRs of zero
 * stand for the bits between.
 */
class bit_synchronizer : public stream_synchronizer
{
public:
    //! It looks for signals within `max_offset` of zero, in turns a sample, or else anywhere.
    bit_synchronizer(const unframed_spec& spec,
                     std::optional<double> max_offset,
                     sample_history& history,
                     executor& workers);

    void pause() override;
    void finish() override;
    void restart() override;

private:
    //! A signal that has gone, while it may yet come back.
    struct faded_signal {
        double symbol_samples, frequency;
    };

    void run_to(reach how_far) override;
    bool step(reach how_far);
    void search(std::optional<acquisition_result> found);
    bool is_in_doubt() const;
    void review_lock();
    bool give_open_end();
    time_gate unheard() const { return { d_delivered > 0 ? d_delivered : -HUGE_VAL, HUGE_VAL }; }
    bit_run forward_run(std::vector<float> llrs, std::size_t first);
    acquisition_result confirm(const acquisition_result& first);
    //! Returns the bits before it, in order.
    std::vector<float> track_back(const acquisition_result& start);
    void begin_burst(acquisition_result start);
    void follow();
    void lose_signal();
    void end_burst();
    std::optional<std::size_t> symbols_in_fade(double until, double frequency) const;

    signal_search d_search;
    burst_tracker d_forward, d_backward;

    bool d_tracking = false, d_finished = false;
    double d_next_search;   //!< the middle of the next window to search
    double d_delivered = 0; //!< the end of the last burst
    std::optional<faded_signal> d_faded;
    double d_acquired = 0;
    std::size_t d_symbols = 0;     //!< that the forward tracker has given,
    std::size_t d_given = 0;       //!< and that have been delivered, which a pause can make more
    std::size_t d_next_review = 0; //!< in those symbols
    std::optional<acquisition_result> d_plain; //!< while the search waits to look through echoes
};

} // namespace gr::aerocpm
