// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/received_frame.h"
#include <gnuradio/aerocpm/link_stats.h>
#include <optional>

namespace gr::aerocpm {

//! Counts the lost frames: those that fail, and those missing from the sequence numbers.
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

    //! Counts the frames missed before this header. Returns its coding, or null if it is unknown.
    const codec* announce(const segment_header& header);

    //! A segment was seen, so a header must follow or at least one frame is lost.
    void expect_header() { d_burst_open = true; }

    //! Frames without a header have gone to the decoder, up to this sequence number.
    void predict_until(std::uint32_t sequence) { d_predicted_end = sequence; }

    //! Counts a frame from the decoder. One without a header counts as lost only once a later frame
    //! shows that it was sent.
    void settle(const received_frame& frame);

    void abandon(std::size_t frames) { d_stats.frames_lost += frames; }
    void end_stream();

    //! In a new stream, the same transmitter may count on, and any other starts from zero.
    void restart();

private:
    const std::vector<codec>& d_codings;
    link_stats& d_stats;
    bool d_live;
    std::optional<std::uint32_t> d_next_sequence;
    std::optional<std::uint32_t> d_predicted_end;
    std::uint32_t d_first_unsettled = 0, d_unsettled = 0; //!< predicted frames in a row that failed
    bool d_burst_open = false; //!< the burst has frames that no header has announced yet
};

} // namespace gr::aerocpm
