// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/received_frame.h"
#include "stream/gap_ledger.h"

#include <gnuradio/aerocpm/link_stats.h>

#include <deque>
#include <optional>

namespace gr::aerocpm {

/*! Counts the lost frames: those that fail to decode, and those missing from the sequence numbers.
 *
 * A frame whose header was lost may be fill, or may never have been sent. If such a frame fails, it
 * is counted only once a later sequence number shows that a frame is missing.
 */
class frame_ledger
{
public:
    //! \param live  the stream was on the air before it was joined, so earlier frames are not lost
    //! \param symbol_samples  the stream's samples for each data symbol, with the pilots' share
    frame_ledger(const std::vector<codec>& codings,
                 framed_stats& stats,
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

    //! Notes a header. Returns its coding, or null if the coding or the version is unknown.
    const codec* announce(const segment_header& header);
    //! Counts a header that exceeds the limits of the air format.
    void refuse_header() { ++d_stats.unknown_version; }

    //! Notes that a segment was detected. If no header follows before the stream ends, one frame
    //! counts as lost, unless the link was idling.
    void expect_header() { d_frames_due = !d_idles; }

    //! Notes that a frame has gone to the decoder.
    void submit() { ++d_submitted; }
    //! Notes that every frame before `sequence` has been submitted or missed. `position` is the
    //! sample index of frame `sequence`, if known.
    void checkpoint(std::uint32_t sequence, std::optional<std::int64_t> position);

    //! Counts the next frame from the decoder.
    void settle(const received_frame& frame, double snr);
    //! Counts the frames shown missing by each checkpoint whose earlier frames have all settled.
    void pass_checkpoints();

    void end_stream();

    //! Starts a new stream, in which the sequence numbers may either continue or restart from zero.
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
    framed_stats& d_stats;
    gap_ledger& d_gaps;
    double d_symbol_samples;
    bool d_live;
    std::uint64_t d_submitted = 0, d_settled = 0;
    std::deque<waiting_checkpoint> d_checkpoints;

    // The gap ledger is up to date as far as this sample index and these counts of frames.
    std::optional<double> d_placed_until;
    std::uint64_t d_placed_lost = 0, d_placed_shed = 0;

    std::optional<std::uint32_t> d_next_sequence; //!< All earlier frames have been counted.
    //! The decoded frames, and the shed frames, whose sequence numbers are not yet certain.
    std::uint32_t d_unplaced = 0, d_unplaced_shed = 0;
    bool d_frames_due = false; //!< True if the burst has frames that no header has announced yet.
    bool d_idles = false;
};

} // namespace gr::aerocpm
