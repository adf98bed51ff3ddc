// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/burst_tracker.h"
#include "unframed/signal_search.h"
#include "util/burst_extent.h"
#include "util/link_meter.h"
#include <optional>
#include <utility>

namespace gr::aerocpm {

//! Consecutive bits of one burst.
struct bit_run {
    std::vector<float> llrs;
    double position = 0; //!< in the stream, of the first one's start
    bool starts_burst = false, ends_burst = false;
};

/*! The unframed receiver's state machine: search, track back to the burst's start, track to its
 * end.
 *
 * Because it goes back, a lock costs no bits. If a signal returns soon and in step, LLRs of zero
 * stand for the bits between. It reads windows at fixed places in the stream, so its output does
 * not depend on how the samples arrive.
 */
class bit_synchronizer
{
public:
    //! It looks for signals within `max_offset` of zero, in turns a sample, or else anywhere.
    bit_synchronizer(const unframed_spec& spec,
                     std::optional<double> max_offset,
                     sample_history& history,
                     executor& workers);
    bit_synchronizer(const bit_synchronizer&) = delete;
    bit_synchronizer& operator=(const bit_synchronizer&) = delete;

    //! Goes as far as the history reaches.
    void run() { run(reach::whole_batches); }

    /*! The samples have stopped for now. It gives the bits of all the symbols that it has. A burst
     * that reaches to the last sample stays open, and goes on in step if more of it comes.
     */
    void pause();

    //! The stream is over.
    void finish();

    //! After that: the history holds a new stream. The counters go on.
    void restart();

    std::vector<bit_run> collect() { return std::exchange(d_runs, {}); }
    std::vector<burst_extent> take_bursts() { return std::exchange(d_bursts, {}); }
    link_stats stats() const;
    //! The first antenna's latest, across the working rate.
    const std::vector<cfloat>& channel_response() const { return d_response; }
    std::optional<double> signal_power() const { return d_meter.mean_power(); }

private:
    //! A signal that has gone, while it may yet come back.
    struct faded_signal {
        double symbol_samples, frequency;
    };

    enum class reach { whole_batches, pause, end };

    void run(reach how_far);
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
    void deliver(bit_run run);

    unframed_spec d_spec;
    waveform d_shape;
    sample_history& d_history;
    signal_search d_search;
    burst_tracker d_forward, d_backward;
    randomiser d_randomiser;

    bool d_tracking = false, d_finished = false;
    double d_next_search;   //!< the middle of the next window to search
    double d_delivered = 0; //!< the end of the last burst
    std::optional<faded_signal> d_faded;
    double d_burst_start = 0, d_acquired = 0;
    std::size_t d_symbols = 0;     //!< that the forward tracker has given,
    std::size_t d_given = 0;       //!< and that have been delivered, which a pause can make more
    std::size_t d_next_review = 0; //!< in those symbols
    std::optional<acquisition_result> d_plain; //!< while the search waits to look through echoes

    std::vector<bit_run> d_runs;
    std::vector<burst_extent> d_bursts;
    link_stats d_stats;
    link_meter d_meter;
    std::vector<cfloat> d_response;
};

} // namespace gr::aerocpm
