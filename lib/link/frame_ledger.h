// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/received_frame.h"

#include <gnuradio/aerocpm/link_stats.h>

#include <deque>
#include <optional>

namespace gr::aerocpm {

/*! Counts the lost frames: those that fail, and those missing from the sequence numbers.
 *
 * A frame whose header was lost may be fill, or may never have been sent. If it fails, it counts
 * only once a later sequence number shows that a frame is missing.
 */
class frame_ledger
{
public:
    //! \param live  the stream was on the air before it was joined, so earlier frames are not lost
    frame_ledger(const std::vector<codec>& codings, link_stats& stats, bool live)
        : d_codings(codings),
          d_stats(stats),
          d_live(live)
    {
    }

    //! Notes a header. Returns its coding, or null if that or its version is unknown.
    const codec* announce(const segment_header& header);
    //! The header asks for more than the air format allows.
    void refuse_header() { ++d_stats.unknown_version; }

    //! A segment was seen, so a header must follow or, unless the link idles, a frame is lost.
    void expect_header() { d_frames_due = !d_idles; }

    //! A frame has gone to the decoder.
    void submit() { ++d_submitted; }
    //! No frame before this sequence number is still to be submitted.
    void checkpoint(std::uint32_t sequence);

    //! Counts the next frame from the decoder.
    void settle(const received_frame& frame);
    //! Counts the frames that the checkpoints after it show to be missing.
    void pass_checkpoints();

    void end_stream();

    //! In a new stream, the same transmitter may count on, and any other starts from zero.
    void restart();

private:
    void catch_up(std::uint32_t sequence);

    const std::vector<codec>& d_codings;
    link_stats& d_stats;
    bool d_live;
    std::uint64_t d_submitted = 0, d_settled = 0;
    std::deque<std::pair<std::uint64_t, std::uint32_t>> d_checkpoints; //!< after so many frames

    std::optional<std::uint32_t> d_next_sequence; //!< all frames before it have been counted
    //! Frames since then without a sure sequence number: those that arrived, and those shed.
    std::uint32_t d_unplaced = 0, d_unplaced_shed = 0;
    bool d_frames_due = false; //!< the burst has frames that no header has announced yet
    bool d_idles = false;
};

} // namespace gr::aerocpm
