// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pcm/line_code.h"
#include "serial/common/waveform.h"
#include "stream/link_meter.h"
#include "stream/sample_history.h"
#include <gnuradio/aerocpm/link_stats.h>

#include <optional>
#include <utility>

namespace gr::aerocpm {

//! Consecutive bits of one burst.
struct bit_run {
    std::vector<float> llrs;
    double position = 0,
           end = 0; //!< in the stream, of the first one's start and the last one's end
    bool starts_burst = false, ends_burst = false;
    bool lost = false;   //!< they are a block that did not decode
    bool erased = false; //!< they only keep the count through a fade
    //! At a burst's start, the bits that a continuous transmitter has sent since the last burst.
    std::optional<long> bits_missed{};
};

/*! What turns the history's samples into bits.
 *
 * Its output does not depend on how the samples arrive. This class undoes the line code, and keeps
 * the output and the counters.
 */
class stream_synchronizer
{
public:
    virtual ~stream_synchronizer() = default;
    stream_synchronizer(const stream_synchronizer&) = delete;
    stream_synchronizer& operator=(const stream_synchronizer&) = delete;

    //! Goes as far as the history reaches.
    virtual void run() = 0;

    /*! The samples have stopped for now. It gives the bits of all the symbols that it has. A burst
     * that reaches to the last sample stays open, and goes on in step if more of it comes.
     */
    virtual void pause() = 0;

    //! The stream is over.
    virtual void finish() = 0;

    //! After that: the history holds a new stream. The counters go on.
    virtual void restart() = 0;
    //! That stream may come from another transmitter.
    virtual void forget_transmitter() {}

    std::vector<bit_run> collect() { return std::exchange(d_runs, {}); }
    std::vector<burst_extent> take_bursts() { return std::exchange(d_bursts, {}); }
    virtual link_stats stats() const;
    const stream_layout& layout() const { return d_shape.layout; }
    //! The first antenna's latest, across the working rate.
    const std::vector<cfloat>& channel_response() const { return d_response; }
    std::optional<double> signal_power() const { return d_meter.mean_power(); }

protected:
    static constexpr std::size_t response_points = 64;

    stream_synchronizer(const unframed_spec& spec, sample_history& history);

    //! Takes the LLRs of the line's chips.
    void deliver(bit_run run);
    //! At d_delivered, if one is open.
    void end_burst();
    bool in_burst() const { return d_in_burst; }
    //! Passes on another's output as it is.
    void take_output(stream_synchronizer& other);

    unframed_spec d_spec;
    waveform d_shape;
    sample_history& d_history;
    double d_delivered = -HUGE_VAL; //!< the end of the latest symbol that was delivered
    link_stats d_stats;
    link_meter d_meter;
    std::vector<cfloat> d_response;

private:
    soft_line_decoder d_line;
    bool d_in_burst = false;
    double d_burst_start = 0;
    std::vector<bit_run> d_runs;
    std::vector<burst_extent> d_bursts;
};

} // namespace gr::aerocpm
