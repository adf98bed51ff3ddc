// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/format/air_format.h"

#include <deque>

namespace gr::aerocpm {

//! Cuts bytes and packets into the payloads of frames. The last frame stays open while it has room.
class frame_queue
{
public:
    explicit frame_queue(std::size_t frame_bytes) : d_frame_bytes(frame_bytes) {}

    //! Appends bytes of a plain stream. Each frame of a stream is sent as a packet of its own.
    void write(span<const std::uint8_t> bytes);
    //! Appends a packet, which shares the open frame if that frame holds the end of another packet.
    //! `first` is false if the bytes continue a packet that was partly sent.
    void add_packet(span<const std::uint8_t> bytes, bool first = true);
    //! Queues the open frame, even if it is not full.
    void close();

    //! The number of queued frames, not counting the open frame.
    std::size_t size() const { return d_frames.size(); }
    bool has_open_frame() const { return !d_open.payload.empty(); }
    bool has_open_packet() const { return d_packed > 0; }
    fragment pop();

    /*! Cuts all waiting data into frames of a new size.
     *
     * \param packs  whether packets may share frames
     * \param ends   the queue lengths at which bursts end, in rising order; it is updated
     */
    void recut(std::size_t frame_bytes, bool packs, std::vector<std::size_t>& ends);
    //! Splits the queue after the partly sent packet, so that its last frame holds no other packet.
    //! Returns the number of frames left of that packet, and updates `ends` as recut() does.
    std::size_t isolate_rest_of_packet(std::vector<std::size_t>& ends);

private:
    struct frame : fragment {
        bool of_stream = false;
    };

    std::size_t d_frame_bytes;
    std::deque<frame> d_frames;
    fragment d_open;
    //! The open frame's chunks and length prefixes, in bytes; 0 for a plain stream.
    std::size_t d_packed = 0;
};

} // namespace gr::aerocpm
