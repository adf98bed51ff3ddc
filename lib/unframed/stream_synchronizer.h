// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pcm/line_code.h"
#include "sync/sample_history.h"
#include "unframed/waveform.h"
#include "util/burst_extent.h"
#include "util/executor.h"
#include "util/link_meter.h"

#include <optional>
#include <utility>

namespace gr::aerocpm {

//! Consecutive bits of one burst.
struct bit_run {
    std::vector<float> llrs;
    double position = 0; //!< in the stream, of the first one's start
    bool starts_burst = false, ends_burst = false;
    bool lost = false; //!< they are a block that did not decode
};

/*! What turns the history's samples into bits, for bare bits or for LDPC frames.
 *
 * It reads windows at fixed places in the stream, so its output does not depend on how the samples
 * arrive. This class undoes the line code, and keeps the output and the counters.
 */
class stream_synchronizer
{
public:
    virtual ~stream_synchronizer() = default;
    stream_synchronizer(const stream_synchronizer&) = delete;
    stream_synchronizer& operator=(const stream_synchronizer&) = delete;

    //! Goes as far as the history reaches.
    void run() { run_to(reach::whole_batches); }

    /*! The samples have stopped for now. It gives the bits of all the symbols that it has. A burst
     * that reaches to the last sample stays open, and goes on in step if more of it comes.
     */
    virtual void pause() = 0;

    //! The stream is over.
    virtual void finish() = 0;

    //! After that: the history holds a new stream. The counters go on.
    virtual void restart() = 0;

    std::vector<bit_run> collect() { return std::exchange(d_runs, {}); }
    std::vector<burst_extent> take_bursts() { return std::exchange(d_bursts, {}); }
    link_stats stats() const;
    //! The first antenna's latest, across the working rate.
    const std::vector<cfloat>& channel_response() const { return d_response; }
    std::optional<double> signal_power() const { return d_meter.mean_power(); }

protected:
    enum class reach { whole_batches, pause, end };
    static constexpr std::size_t response_points = 64;

    stream_synchronizer(const unframed_spec& spec, sample_history& history);

    virtual void run_to(reach how_far) = 0;
    //! Takes the LLRs of the line's chips.
    void deliver(bit_run run);
    void close_burst(double end);

    unframed_spec d_spec;
    waveform d_shape;
    sample_history& d_history;
    link_stats d_stats;
    link_meter d_meter;
    std::vector<cfloat> d_response;

private:
    soft_line_decoder d_line;
    double d_burst_start = 0;
    std::vector<bit_run> d_runs;
    std::vector<burst_extent> d_bursts;
};

} // namespace gr::aerocpm
