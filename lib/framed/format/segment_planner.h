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

    //! Continues the sequence numbers and the carrier of the previous coding's planner. Call it
    //! between segments or, with time interleaving, between bursts.
    void continue_from(const segment_planner& earlier);

    const segment_layout& layout() const { return d_layout; }
    bool keeps_carrier() const { return d_keeps_carrier; }

    //! The number of frames that fit in the next segment.
    std::size_t capacity() const
    {
        return d_layout.spread() ? d_layout.full_rows(d_next.number) : d_plain_frames;
    }

    //! Plans the next segment for `waiting` queued frames. If `closing`, the burst ends after them.
    segment_header next(std::size_t waiting, bool closing);

    //! Calls visit(header) for each segment that a new burst of `frames` frames would have.
    template <typename F>
    void for_each_segment(std::size_t frames, const F& visit) const
    {
        segment_planner copy = *this;
        copy.d_next.number = 0;
        segment_header header;
        do {
            header = copy.next(frames, true);
            frames -= header.frames;
            visit(header);
        } while (!header.ends_burst);
    }

private:
    segment_layout d_layout;
    std::size_t d_plain_frames;
    bool d_keeps_carrier = false;
    segment_header d_next;
    std::size_t d_rows_to_flush = 0; //!< The rows until the last frame's last piece has left.
};

//! The size of a full segment in a long stream.
struct segment_size {
    std::size_t frames, samples;
};
segment_size steady_segment(const air_geometry& geometry, const segment_layout& layout);

//! The time over which each codeword is spread; 0 without time interleaving.
double span_seconds(const air_geometry& geometry, const segment_layout& layout);

} // namespace gr::aerocpm
