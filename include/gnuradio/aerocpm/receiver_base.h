// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/link_stats.h>
#include <gnuradio/aerocpm/sample_file.h>
#include <gnuradio/block.h>

#include <optional>

namespace gr::aerocpm {

/*! The interface that the receivers of all waveforms share. Any thread may read the statistics.
 *
 * `Stats` is framed_stats or serial_stats.
 */
template <typename Stats>
class AEROCPM_API receiver_base : virtual public gr::block
{
public:
    using stats_type = Stats;

    //! Returns the counters since the block was made.
    virtual Stats stats() const = 0;
    //! Returns the counters without the list of gaps, which can be long.
    virtual Stats totals() const = 0;

    /*! Returns the counters at each whole second of signal time since the previous call.
     *
     * Each entry lists the gaps that ended in its second. The first call starts the log, so make
     * that call before the flowgraph starts. `with_rest` appends the current counters.
     */
    virtual std::vector<Stats> take_seconds(bool with_rest) = 0;

    //! Returns the bursts that have ended since the previous call.
    virtual std::vector<burst_extent> take_bursts() = 0;

    //! Returns the first antenna's latest response across the signal, lowest frequency first.
    virtual std::vector<gr_complex> channel_response() const = 0;
    //! Returns the width that the response covers. The `channel` port's PDUs have it as `span_hz`.
    virtual double channel_span_hz() const = 0;

    /*! Returns the latest points of a constellation, as the `symbols` port gives them.
     *
     * A framed receiver's are its equalised symbols. An unframed receiver's are pairs of its
     * detector's soft decisions, so each quadrant stands for two bits.
     */
    virtual std::vector<gr_complex> equalized_symbols() const = 0;

    /*! Makes the next run read these files, one for each antenna, before it reads its inputs.
     *
     * The block reads whole chunks until a file ends or fails, or the inputs end. The inputs must
     * give no samples until then. `start` is the time of the files' first sample.
     */
    virtual void read_files(std::vector<sample_file> files, std::optional<timestamp> start) = 0;

    /*! Waits up to `patience_s` for the block to finish with the files.
     *
     * Returns the samples read from each file so far, and whether the block has finished.
     */
    virtual std::pair<std::int64_t, bool> wait_for_files(double patience_s) = 0;
};

} // namespace gr::aerocpm
