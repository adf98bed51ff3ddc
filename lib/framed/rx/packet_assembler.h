// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/received_frame.h"
#include "stream/link_meter.h"

#include <utility>

namespace gr::aerocpm {

//! A packet, or the surviving part of one, with the link's measurements at its first frame.
struct received_packet {
    std::vector<std::uint8_t> bytes;
    bool whole = false;         //!< False if part of the packet was lost.
    std::uint32_t sequence = 0; //!< The sequence number of the first frame.
    std::int64_t position = 0;  //!< The sample index at which the first block starts.
    bool locked = false;        //!< True if the pilot after the first frame was coherent.
    double snr_db = 0, cfo_hz = 0, clock_ppm = 0;
    int iterations = 0; //!< The most decoder iterations that any of the frames needed.
    std::uint64_t frames_lost = 0;
};

//! Reassembles packets from frames, which must come in order.
class packet_assembler
{
public:
    //! Adds a frame, and may move its payload out. A lost frame ends the open packet as incomplete.
    void add(received_frame& frame, const link_meter::measurement& link, std::uint64_t frames_lost);
    //! Delivers the open packet, if there is one, as incomplete.
    void break_off(std::uint64_t frames_lost) { close(false, frames_lost); }

    bool has_packets() const { return !d_packets.empty(); }
    std::vector<received_packet> take() { return std::exchange(d_packets, {}); }

private:
    void close(bool has_end, std::uint64_t frames_lost);

    std::vector<received_packet> d_packets;
    received_packet d_open;
    double d_snr = 0, d_snr_db = decibels(0);
};

} // namespace gr::aerocpm
