// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/rx/packet_assembler.h"

namespace gr::aerocpm {

void packet_assembler::add(received_frame& frame,
                           const link_meter::measurement& link,
                           std::uint64_t frames_lost)
{
    if (!frame.content || !frame.follows)
        break_off(frames_lost);
    if (!frame.content)
        return;
    frame.content->for_each_chunk([&](span<const std::uint8_t> chunk, bool first, bool last) {
        if (first || d_open.bytes.size() + chunk.size() > max_packet_bytes)
            break_off(frames_lost);
        if (d_open.bytes.empty()) {
            d_open.whole = first;
            d_open.sequence = frame.sequence;
            d_open.position = frame.position;
            d_open.locked = frame.channel->coherent;
            if (std::exchange(d_snr, link.snr) != link.snr)
                d_snr_db = decibels(link.snr);
            d_open.snr_db = d_snr_db;
            d_open.cfo_hz = link.cfo_hz;
            d_open.clock_ppm = link.clock_ppm;
        }
        if (d_open.bytes.empty() && frame.content->cuts.empty())
            d_open.bytes.swap(frame.content->payload);
        else
            d_open.bytes.insert(d_open.bytes.end(), chunk.begin(), chunk.end());
        d_open.iterations = std::max(d_open.iterations, frame.iterations);
        if (last)
            close(true, frames_lost);
    });
}

void packet_assembler::close(bool has_end, std::uint64_t frames_lost)
{
    received_packet packet = std::exchange(d_open, {});
    packet.whole = packet.whole && has_end;
    packet.frames_lost = frames_lost;
    if (!packet.bytes.empty())
        d_packets.push_back(std::move(packet));
}

} // namespace gr::aerocpm
