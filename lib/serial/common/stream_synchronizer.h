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
    //! The stream positions, in samples, of the first bit's start and the last bit's end.
    double position = 0, end = 0;
    bool starts_burst = false, ends_burst = false;
    bool lost = false;   //!< The bits are a block that did not decode.
    bool erased = false; //!< The bits are placeholders that keep the count through a fade.
    //! At a burst's start, the bits that a continuous transmitter has sent since the last burst.
    std::optional<long> bits_missed{};
};

/*! The base of the receivers that turn a history's samples into bits.
 *
 * The output does not depend on how the samples arrive. This class undoes the line code, and keeps
 * the output and the counters.
 */
class stream_synchronizer
{
public:
    virtual ~stream_synchronizer() = default;
    stream_synchronizer(const stream_synchronizer&) = delete;
    stream_synchronizer& operator=(const stream_synchronizer&) = delete;

    //! Demodulates as far as the history's samples allow.
    virtual void run() = 0;

    //! The samples have stopped for now, so the bits of all complete symbols are delivered. A burst
    //! that reaches the last sample stays open, and continues in step if more samples come.
    virtual void pause() = 0;

    //! Ends the stream, and delivers all remaining bits.
    virtual void finish() = 0;

    //! Follows finish() when the history holds a new stream. The counters keep their values.
    virtual void restart() = 0;
    //! Lets the next stream come from another transmitter.
    virtual void forget_transmitter() {}

    std::vector<bit_run> collect() { return std::exchange(d_runs, {}); }
    std::vector<burst_extent> take_bursts() { return std::exchange(d_bursts, {}); }
    virtual serial_stats stats() const;
    const stream_layout& layout() const { return d_shape.layout; }
    //! The first antenna's latest frequency response, across the working rate.
    const std::vector<cfloat>& channel_response() const { return d_response; }
    //! The detector's latest LLRs, before any line decoder or code.
    const std::vector<float>& soft_decisions() const { return d_soft_decisions; }
    std::optional<double> signal_power() const { return d_meter.mean_power(); }

protected:
    static constexpr std::size_t response_points = 64;

    stream_synchronizer(const unframed_spec& spec, sample_history& history);

    //! Line-decodes a run of chip LLRs, and queues the bits for collect().
    void deliver(bit_run run);
    //! Adds to the soft_decisions(). Without a code, deliver() does that.
    void show(span<const float> llrs);
    //! Ends the open burst, if there is one, at d_delivered.
    void end_burst();
    bool in_burst() const { return d_in_burst; }
    //! Moves another synchroniser's output into this one's, unchanged.
    void take_output(stream_synchronizer& other);

    unframed_spec d_spec;
    waveform d_shape;
    sample_history& d_history;
    double d_delivered = -HUGE_VAL; //!< The position of the last delivered symbol's end.
    serial_stats d_stats;
    link_meter d_meter;
    std::vector<cfloat> d_response;

private:
    std::vector<float> d_soft_decisions;
    soft_line_decoder d_line;
    bool d_in_burst = false;
    double d_burst_start = 0;
    std::vector<bit_run> d_runs;
    std::vector<burst_extent> d_bursts;
};

} // namespace gr::aerocpm
