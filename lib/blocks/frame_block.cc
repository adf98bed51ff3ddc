// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/frame_block.h"

#include <thread>

namespace gr::aerocpm {

using namespace std::chrono_literals;

void frame_block::set_frames(const std::vector<std::size_t>& in_items,
                             std::size_t out_items,
                             partial_frame last,
                             std::size_t batch)
{
    for (std::size_t i = 0; i < in_items.size(); ++i)
        d_in_bytes.push_back(in_items[i] *
                             input_signature()->sizeof_stream_item(static_cast<int>(i)));
    d_out_bytes = out_items * output_signature()->sizeof_stream_item(0);
    d_last = last;
    d_batch = batch;
    d_held.resize(in_items.size());
    set_relative_rate(out_items, in_items[0]);
}

std::size_t frame_block::whole_frames() const
{
    std::size_t frames = SIZE_MAX;
    for (std::size_t i = 0; i < inputs(); ++i)
        frames = std::min(frames, d_held[i].size() / d_in_bytes[i]);
    return frames;
}

void frame_block::advance(const gr_vector_int& available, const gr_vector_const_void_star& in)
{
    const auto now = std::chrono::steady_clock::now();
    if (whole_frames() == 0)
        d_deadline = now + 3ms;
    const std::size_t most =
        d_batch > 1 ? d_batch : 1 + (1 << 18) / std::max(d_in_bytes[0], d_out_bytes);
    bool fed = false;
    for (std::size_t i = 0; i < in.size(); ++i) {
        const std::size_t item = input_signature()->sizeof_stream_item(static_cast<int>(i));
        const std::size_t count =
            std::min<std::size_t>(available[i], (most * d_in_bytes[i] - d_held[i].size()) / item);
        const auto* const bytes = static_cast<const std::uint8_t*>(in[i]);
        d_held[i].insert(d_held[i].end(), bytes, bytes + count * item);
        consume(static_cast<int>(i), static_cast<int>(count));
        fed = fed || count > 0;
    }
    if (whole_frames() >= d_batch || now >= d_deadline)
        process_held();
    else if (!fed)
        std::this_thread::sleep_for(100us);
}

void frame_block::process_held()
{
    const std::size_t frames = whole_frames();
    if (frames == 0)
        return;
    gr_vector_const_void_star in;
    for (std::size_t i = 0; i < inputs(); ++i)
        in.push_back(d_held[i].data());
    d_out.resize(frames * d_out_bytes);
    {
        const gr::thread::scoped_lock guard(d_setlock);
        process(frames, in, d_out.data());
    }
    for (std::size_t i = 0; i < inputs(); ++i)
        d_held[i].erase(d_held[i].begin(),
                        d_held[i].begin() + static_cast<std::ptrdiff_t>(frames * d_in_bytes[i]));
}

void frame_block::finish()
{
    if (d_last == partial_frame::pad && !d_held[0].empty()) {
        d_held[0].resize(d_in_bytes[0]);
        process_held();
    }
    frame_block::restart();
}

void frame_block::restart()
{
    for (auto& held : d_held)
        held.clear();
}

} // namespace gr::aerocpm
