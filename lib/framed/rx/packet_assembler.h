// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/received_frame.h"
#include "stream/link_meter.h"

#include <utility>

namespace gr::aerocpm {

//! Bytes that arrived together, and how the link stood when they did.
struct received_packet {
    std::vector<std::uint8_t> bytes;
    bool whole = false;         //!< otherwise it is what survived of a packet
    std::uint32_t sequence = 0; //!< of its first frame
    std::int64_t position = 0;  //!< stream index at which its first block starts
    bool locked = false;        //!< the pilot after its first frame was as the tracker expected
    double snr_db = 0, cfo_hz = 0, clock_ppm = 0;
    int iterations = 0; //!< the most that a frame of it needed
    std::uint64_t frames_lost = 0;
};

//! Puts packets together again from the frames, which come in order.
class packet_assembler
{
public:
    //! A lost frame breaks off the packet that it would have continued. It may take the payload.
    void add(received_frame& frame, const link_meter::measurement& link, std::uint64_t frames_lost);
    //! Gives out what there is of an unfinished packet.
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
