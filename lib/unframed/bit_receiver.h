// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/burst_tracker.h"
#include "util/burst_extent.h"

#include <gnuradio/aerocpm/link_stats.h>

namespace gr::aerocpm {

//! Bits in a row.
struct bit_run {
    std::vector<float> llrs;
    double position = 0; //!< in the stream, of the first one's start
    bool starts_burst = false, ends_burst = false;
};

/*! IQ samples of an unframed waveform to LLRs. It learns all but the spec from the samples.
 *
 * Once it has found a signal it goes back for the bits before, so a lock costs none. If a signal
 * comes back soon and in step, LLRs of zero stand for the bits between. It acts on
 * fixed stretches, so what it does does not depend on how the samples arrive.
 */
class bit_receiver
{
public:
    explicit bit_receiver(const unframed_spec& spec);
    bit_receiver(const bit_receiver&) = delete;
    bit_receiver& operator=(const bit_receiver&) = delete;

    void push(span<const cfloat> samples);
    //! The stream is over.
    void finish();
    //! After that: the next sample is the first of a new stream. The counters go on.
    void restart();

    std::vector<bit_run> collect() { return std::exchange(d_runs, {}); }
    link_stats stats() const;
    std::vector<burst_extent> take_bursts() { return std::exchange(d_bursts, {}); }

private:
    void run(bool to_the_end);
    foothold surer(const foothold& first);
    void begin_burst(const foothold& start);
    void follow();
    void lose_signal();
    void end_burst();
    std::optional<std::size_t> symbols_in_fade(double until, double frequency) const;
    void deliver(bit_run run);

    unframed_spec d_spec;
    waveform d_shape;
    sample_history d_history;
    stretch_reader d_reader;
    std::optional<signal_finder> d_finder;
    std::optional<burst_tracker> d_tracker;
    randomiser d_randomiser;

    bool d_finished = false;
    double d_search;        //!< the middle of the next window
    double d_delivered = 0; //!< the end of the last burst
    //! Of a signal that has gone, while it may yet come back: samples a symbol, and frequency.
    std::optional<std::pair<double, double>> d_faded;
    double d_burst_start = 0, d_foothold = 0;
    std::size_t d_symbols = 0; //!< delivered since the foothold
    std::vector<bit_run> d_runs;
    std::vector<burst_extent> d_bursts;
    link_stats d_stats;
    struct {
        double bits = 0, esn0 = 0, frequency = 0, symbol_samples = 0;
    } d_totals;
};

} // namespace gr::aerocpm
