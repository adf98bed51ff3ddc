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

    //! Adds to a stream of bytes. Each frame of it is a packet of its own.
    void write(span<const std::uint8_t> bytes);
    //! Adds a packet. It begins in the open frame, if that holds the end of another.
    void add_packet(span<const std::uint8_t> bytes) { add_packet(bytes, true); }
    //! Queues the open frame as it is.
    void close();

    //! Of the queued frames, without the open one.
    std::size_t size() const { return d_frames.size(); }
    bool has_open_frame() const { return !d_open.payload.empty(); }
    bool has_open_packet() const { return d_packed > 0; }
    fragment pop();

    /*! Cuts all that is waiting into frames of another size.
     *
     * \param packs  whether packets may share frames
     * \param ends   rising counts of frames, after which bursts end; they are brought up to date
     */
    void recut(std::size_t frame_bytes, bool packs, std::vector<std::size_t>& ends);
    //! Lets the packet that has begun to leave end in a frame of its own, and returns how many
    //! frames it has left. The later `ends` are brought up to date.
    std::size_t isolate_rest_of_packet(std::vector<std::size_t>& ends);

private:
    struct frame : fragment {
        bool of_stream = false;
    };

    //! With `first`, the bytes begin their packet.
    void add_packet(span<const std::uint8_t> bytes, bool first);

    std::size_t d_frame_bytes;
    std::deque<frame> d_frames;
    fragment d_open;
    std::size_t d_packed = 0; //!< what its packets take with their lengths; 0 for a stream's bytes
};

} // namespace gr::aerocpm
