// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/frame_gatherer.h"
#include "framed/sync/header_reader.h"
#include "framed/sync/segment_search.h"
#include "util/stopwatch.h"
#include <gnuradio/aerocpm/link_stats.h>
#include <utility>

namespace gr::aerocpm {

/*! The framed receiver's state machine: search, track, read a header, cut slots, and again.
 *
 * Its parts read chunks at fixed places in the stream, so its output does not depend on how the
 * samples arrive. When a pilot or a header is missing it coasts on, in case of a dip, and searches
 * the same samples too, in case of a gap.
 */
class synchronizer
{
public:
    //! It counts its locks into `stats`, and tells the ledger of frames that miss the sink.
    synchronizer(const air_geometry& geometry,
                 sample_history& history,
                 frame_gatherer::sink sink,
                 frame_ledger& ledger,
                 link_stats& stats);

    //! How far before a mark it may read: its pilot, the echoes and the carrier offset's shift.
    static std::size_t look_back(const block_layout& layout) { return 3 * layout.pilot_period(); }

    //! How many samples after a stream's end let it use all of the stream.
    std::size_t look_ahead() const
    {
        return d_geometry.full_slot_samples() + 2 * d_search.reach() +
               d_geometry.header_slot_samples();
    }

    //! Goes as far as the history reaches. It inverts the history if I and Q prove to be swapped.
    void run();

    //! The stream is over: counts what never came.
    void finish();

    //! After that: the history holds a new stream.
    void restart();

    //! Where signal was tracked since the last call. A long burst is there when it has ended.
    std::vector<burst_extent> take_bursts() { return std::exchange(d_bursts, {}); }

    //! The latest pilot, if it was heard in a segment of nothing but fill; else null.
    const channel_estimate* idle_pilot() const;

    stopwatch searching, tracking;

private:
    std::optional<std::int64_t> tracked() const;
    void release_samples();
    bool search();
    bool acquire(std::int64_t mark);
    bool may_coast() const;
    bool track_header();
    bool track_slot();
    std::optional<segment_header> read_header(channel_tracker& tracker,
                                              bool coasts = false,
                                              const std::optional<segment_header>& expected = {});
    void begin_segment(const segment_header& header);
    void end_segment();
    void end_burst();

    air_geometry d_geometry;
    sample_history& d_history;
    link_stats& d_stats;

    segment_search d_search;
    channel_tracker d_tracker, d_trial;
    header_reader d_headers;
    frame_gatherer d_gatherer;
    frame_ledger& d_ledger;

    bool d_in_segment = false;
    std::size_t d_symbols_left = 0; //!< of that segment
    int d_predictions = 0;          //!< headers in a row that were lost
    double d_last_coherent = 0;     //!< the position of the last pilot that was as expected
    std::optional<burst_extent> d_burst;
    std::vector<burst_extent> d_bursts;
};

} // namespace gr::aerocpm
