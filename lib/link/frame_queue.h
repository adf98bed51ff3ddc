// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/air_format.h"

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
    void add_packet(span<const std::uint8_t> bytes);
    //! Queues the open frame as it is.
    void close();

    //! Of the queued frames, without the open one.
    std::size_t size() const { return d_frames.size(); }
    bool has_open_frame() const { return !d_open.payload.empty(); }
    bool has_open_packet() const { return d_packed > 0; }
    fragment pop();

private:
    std::size_t d_frame_bytes;
    std::deque<fragment> d_frames;
    fragment d_open;
    std::size_t d_packed = 0; //!< what its packets take with their lengths; 0 for a stream's bytes
};

} // namespace gr::aerocpm
