// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/format/air_geometry.h"
#include "framed/format/codec.h"
#include "framed/format/segment_layout.h"

namespace gr::aerocpm {

//! Decides what each segment of a transmitter carries, and when an interleaved burst is flushed.
class segment_planner
{
public:
    //! Throws std::invalid_argument for an interleaving that the air format cannot carry.
    segment_planner(const link_spec& spec, const air_geometry& geometry, const codec& coding);

    void keep_carrier() { d_keeps_carrier = true; }

    //! Takes over from the planner of another coding, between segments or, if it interleaves,
    //! between bursts.
    void continue_from(const segment_planner& earlier);

    const segment_layout& layout() const { return d_layout; }
    bool keeps_carrier() const { return d_keeps_carrier; }

    //! How many frames fill the next segment.
    std::size_t capacity() const
    {
        return d_layout.spread() ? d_layout.full_rows(d_next.number) : d_plain_frames;
    }

    //! The next header. If `closing`, the burst ends after the frames that are waiting.
    segment_header next(std::size_t waiting, bool closing);

    //! Calls visit(header) for each segment of a new burst of that many frames.
    template <typename F>
    void for_each_segment(std::size_t frames, const F& visit) const
    {
        segment_planner rehearsal = *this;
        rehearsal.d_next.number = 0;
        segment_header header;
        do {
            header = rehearsal.next(frames, true);
            frames -= header.frames;
            visit(header);
        } while (!header.ends_burst);
    }

private:
    segment_layout d_layout;
    std::size_t d_plain_frames;
    bool d_keeps_carrier = false;
    segment_header d_next;
    std::size_t d_rows_to_flush = 0; //!< until the last frame's last piece has left
};

//! A full segment of a long stream.
struct segment_size {
    std::size_t frames, samples;
};
segment_size steady_segment(const air_geometry& geometry, const segment_layout& layout);

//! The time over which each codeword is spread; 0 without time interleaving.
double span_seconds(const air_geometry& geometry, const segment_layout& layout);

} // namespace gr::aerocpm
