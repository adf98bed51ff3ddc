// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/link_stats.h>
#include <gnuradio/aerocpm/sample_file.h>
#include <gnuradio/block.h>

#include <optional>

namespace gr::aerocpm {

//! What the receivers of all waveforms offer. Any thread may read their statistics.
class AEROCPM_API receiver_base : virtual public gr::block
{
public:
    //! The counters since the block was made.
    virtual link_stats stats() const = 0;
    //! The counters without the list of gaps, which can be long.
    virtual link_stats totals() const = 0;

    /*! The counters at each whole second of signal time since the previous call.
     *
     * Each lists the gaps that ended in its second. The first call starts the log, so make it
     * before the flowgraph starts. `with_rest` appends the counters as they are now.
     */
    virtual std::vector<link_stats> take_seconds(bool with_rest) = 0;

    //! The bursts that have ended since the previous call.
    virtual std::vector<burst_extent> take_bursts() = 0;

    //! The first antenna's latest frequency response across the signal, lowest frequency first.
    virtual std::vector<gr_complex> channel_response() const = 0;

    //! The time of the first sample: whole seconds, and their fraction.
    using start_time = std::pair<std::uint64_t, double>;

    /*! Makes the next run read these files, one for each antenna, before it reads its inputs.
     *
     * The block reads whole chunks until a file ends or fails, or an input ends. The inputs must
     * give nothing before that.
     */
    virtual void read_files(std::vector<sample_file> files, std::optional<start_time> start) = 0;

    //! Waits for the end of the files. Returns the samples read from each, and whether it came.
    virtual std::pair<std::int64_t, bool> wait_for_files(double patience_s) = 0;
};

} // namespace gr::aerocpm
