// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/acquisition.h"
#include "framed/sync/frame_gatherer.h"
#include "framed/sync/header_reader.h"
#include "framed/sync/mark_detector.h"
#include "util/stopwatch.h"
#include <gnuradio/aerocpm/link_stats.h>
#include <utility>

namespace gr::aerocpm {

/*! The framed receiver's state machine: it searches for a mark, reads the header, and then tracks
 * the pilots and cuts the stream into slots.
 *
 * Every read is at a fixed place in the stream, so the output does not depend on how the samples
 * arrive. When a pilot or a header is missing, the tracker coasts on in case of a dip, while the
 * search scans the same samples in case of a gap.
 */
class synchronizer
{
public:
    //! Lock state and acquisitions go into `stats`, and headers and missed frames into `ledger`.
    synchronizer(const air_geometry& geometry,
                 sample_history& history,
                 frame_gatherer::sink sink,
                 frame_ledger& ledger,
                 framed_stats& stats);

    //! The samples needed before a mark: its pilot, the echoes and a carrier offset's time shift.
    static std::size_t look_back(const block_layout& layout) { return 3 * layout.pilot_period(); }

    //! The zeros to append after a stream's end, so that all of the stream is processed.
    std::size_t look_ahead() const
    {
        return d_geometry.full_slot_samples() + 2 * d_detector.reach() +
               d_geometry.header_slot_samples();
    }

    //! Processes all samples in the history, and inverts it if I and Q prove to be swapped.
    void run();

    //! Ends the stream, and passes on the frames that are still incomplete.
    void finish();

    //! Prepares for a new stream in the history. Call it after finish().
    void restart();

    //! Returns the extents of the bursts that have ended since the previous call.
    std::vector<burst_extent> take_bursts() { return std::exchange(d_bursts, {}); }

    //! Returns the latest pilot if it was detected in a segment with only fill, and otherwise null.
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
    void begin_segment(const segment_header& header);
    void end_segment();
    void end_burst();

    air_geometry d_geometry;
    sample_history& d_history;
    framed_stats& d_stats;

    mark_detector d_detector;
    acquisition d_acquisition;
    channel_tracker d_tracker, d_trial;
    header_reader d_headers;
    frame_gatherer d_gatherer;

    std::int64_t d_searched = 0; //!< Every mark that starts before this sample has been tried.
    std::optional<std::int64_t>
        d_candidate; //!< The body of a detected mark that is yet to be tried.
    bool d_in_segment = false;
    std::size_t d_symbols_left = 0; //!< The symbols still to come in the current segment.
    int d_predictions = 0;          //!< The number of consecutive lost headers.
    double d_last_coherent = 0;     //!< The sample index of the latest coherent pilot.
    std::optional<burst_extent> d_burst;
    std::vector<burst_extent> d_bursts;
};

} // namespace gr::aerocpm
