// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/tx/frame_queue.h"

#include <algorithm>
#include <utility>

namespace gr::aerocpm {

void frame_queue::write(span<const std::uint8_t> bytes)
{
    if (has_open_packet())
        close();
    while (!bytes.empty()) {
        const std::size_t count = std::min(bytes.size(), d_frame_bytes - d_open.payload.size());
        d_open.payload.insert(d_open.payload.end(), bytes.begin(), bytes.begin() + count);
        bytes = bytes.subspan(count);
        if (d_open.payload.size() == d_frame_bytes)
            close();
    }
}

void frame_queue::add_packet(span<const std::uint8_t> bytes, bool first)
{
    if (!has_open_packet())
        close();
    for (; !bytes.empty(); first = false) {
        // A chunk that is alone in its frame needs no length prefix.
        std::size_t count = std::min(bytes.size(), d_frame_bytes - d_packed);
        if (has_open_packet()) {
            while (d_packed + packed_size(count) > d_frame_bytes)
                --count;
            d_open.cuts.push_back(static_cast<std::uint16_t>(d_open.payload.size()));
        } else {
            d_open.first = first;
        }
        d_open.payload.insert(d_open.payload.end(), bytes.begin(), bytes.begin() + count);
        d_packed += packed_size(count);
        bytes = bytes.subspan(count);
        d_open.last = bytes.empty();
        if (!d_open.last || d_packed + packed_size(1) > d_frame_bytes)
            close();
    }
}

void frame_queue::close()
{
    if (has_open_frame())
        d_frames.push_back({ std::exchange(d_open, {}), !has_open_packet() });
    d_packed = 0;
}

fragment frame_queue::pop()
{
    fragment next = std::move(d_frames.front());
    d_frames.pop_front();
    return next;
}

void frame_queue::recut(std::size_t frame_bytes, bool packs, std::vector<std::size_t>& ends)
{
    close();
    const std::deque<frame> waiting = std::exchange(d_frames, {});
    d_frame_bytes = frame_bytes;
    std::vector<std::uint8_t> packet;
    bool is_whole = false; // The first packet's start may already have been sent.
    const auto take_chunk = [&](span<const std::uint8_t> chunk, bool first, bool last) {
        is_whole = is_whole || first;
        packet.insert(packet.end(), chunk.begin(), chunk.end());
        if (!last)
            return;
        add_packet(std::exchange(packet, {}), is_whole);
        if (!packs)
            close();
    };
    auto end = std::upper_bound(ends.begin(), ends.end(), 0);
    for (std::size_t i = 0; i < waiting.size(); ++i) {
        if (waiting[i].of_stream)
            write(waiting[i].payload);
        else
            waiting[i].for_each_chunk(take_chunk);
        if (end != ends.end() && *end == i + 1) {
            close();
            *end++ = size();
        }
    }
}

std::size_t frame_queue::isolate_rest_of_packet(std::vector<std::size_t>& ends)
{
    if (has_open_packet())
        close();
    if (d_frames.empty() || d_frames[0].first)
        return 0;
    const auto last = std::find_if(d_frames.begin(), d_frames.end(), [](const frame& each) {
        return each.last || !each.cuts.empty();
    });
    const auto count = static_cast<std::size_t>(last - d_frames.begin()) + 1;
    if (last->cuts.empty())
        return count;

    frame others;
    const std::uint16_t cut = last->cuts[0];
    others.payload.assign(last->payload.begin() + cut, last->payload.end());
    others.last = std::exchange(last->last, true);
    for (std::size_t i = 1; i < last->cuts.size(); ++i)
        others.cuts.push_back(last->cuts[i] - cut);
    last->payload.resize(cut);
    last->cuts.clear();
    d_frames.insert(last + 1, std::move(others));
    for (std::size_t& end : ends)
        end += end >= count ? 1 : 0;
    return count;
}

} // namespace gr::aerocpm
