// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_queue.h"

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

void frame_queue::add_packet(span<const std::uint8_t> bytes)
{
    if (!has_open_packet())
        close();
    for (bool first = true; !bytes.empty(); first = false) {
        // A frame's only chunk needs no length.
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
        d_frames.push_back(std::exchange(d_open, {}));
    d_packed = 0;
}

fragment frame_queue::pop()
{
    fragment next = std::move(d_frames.front());
    d_frames.pop_front();
    return next;
}

} // namespace gr::aerocpm
