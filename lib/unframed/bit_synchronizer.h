// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/burst_tracker.h"
#include "unframed/resampler.h"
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
    void run() { run(false); }

    //! The stream is over.
    void finish();

    //! After that: the history holds a new stream. The counters go on.
    void restart();

    std::vector<bit_run> collect() { return std::exchange(d_runs, {}); }
    std::vector<burst_extent> take_bursts() { return std::exchange(d_bursts, {}); }
    link_stats stats() const;
    std::optional<double> signal_power() const { return d_meter.mean_power(); }

private:
    //! A signal that has gone, while it may yet come back.
    struct faded_signal {
        double symbol_samples, frequency;
    };

    void run(bool to_the_end);
    acquisition_result confirm(const acquisition_result& first);
    void begin_burst(const acquisition_result& start);
    void follow();
    void lose_signal();
    void end_burst();
    std::optional<std::size_t> symbols_in_fade(double until, double frequency) const;
    void deliver(bit_run run);

    unframed_spec d_spec;
    waveform d_shape;
    sample_history& d_history;
    resampler d_source;
    signal_search d_search;
    burst_tracker d_forward, d_backward;
    randomiser d_randomiser;

    bool d_tracking = false, d_finished = false;
    double d_next_search;   //!< the middle of the next window to search
    double d_delivered = 0; //!< the end of the last burst
    std::optional<faded_signal> d_faded;
    double d_burst_start = 0, d_acquired = 0;
    std::size_t d_symbols = 0; //!< delivered since the acquisition

    std::vector<bit_run> d_runs;
    std::vector<burst_extent> d_bursts;
    link_stats d_stats;
    link_meter d_meter;
};

} // namespace gr::aerocpm
