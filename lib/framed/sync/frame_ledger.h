// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/received_frame.h"
#include "stream/gap_ledger.h"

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
    //! \param symbol_samples  the stream's samples for each data symbol, with the pilots' share
    frame_ledger(const std::vector<codec>& codings,
                 link_stats& stats,
                 gap_ledger& gaps,
                 double symbol_samples,
                 bool live)
        : d_codings(codings),
          d_stats(stats),
          d_gaps(gaps),
          d_symbol_samples(symbol_samples),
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
    //! No frame before this sequence number is still to be submitted. Its place in the stream may
    //! be known.
    void checkpoint(std::uint32_t sequence, std::optional<std::int64_t> position);

    //! Counts the next frame from the decoder.
    void settle(const received_frame& frame, double snr);
    //! Counts the frames that the checkpoints after it show to be missing.
    void pass_checkpoints();

    void end_stream();

    //! In a new stream, the same transmitter may count on, and any other starts from zero.
    void restart();

private:
    struct waiting_checkpoint {
        std::uint64_t after_frames;
        std::uint32_t sequence;
        std::optional<std::int64_t> position;
    };

    void catch_up(std::uint32_t sequence);
    void place_losses(std::optional<double> until);
    void mark_placed(std::optional<double> until);

    const std::vector<codec>& d_codings;
    link_stats& d_stats;
    gap_ledger& d_gaps;
    double d_symbol_samples;
    bool d_live;
    std::uint64_t d_submitted = 0, d_settled = 0;
    std::deque<waiting_checkpoint> d_checkpoints;

    // The gap ledger knows of the stream up to this position, and of this many frames.
    std::optional<double> d_placed_until;
    std::uint64_t d_placed_lost = 0, d_placed_shed = 0;

    std::optional<std::uint32_t> d_next_sequence; //!< all frames before it have been counted
    //! Frames since then without a sure sequence number: those that arrived, and those shed.
    std::uint32_t d_unplaced = 0, d_unplaced_shed = 0;
    bool d_frames_due = false; //!< the burst has frames that no header has announced yet
    bool d_idles = false;
};

} // namespace gr::aerocpm
