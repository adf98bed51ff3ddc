// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/slot_cutter.h"
#include <utility>

namespace gr::aerocpm {

void slot_cutter::begin(const segment_header& header, const codec& coding)
{
    d_header = header;
    d_coding = &coding;
    d_symbols_left = d_geometry.data->filled(header.frames * coding.symbols());
    d_frames_cut = d_frame_symbols = 0;
    d_frame = {};
    d_predictions = 0;
}

void slot_cutter::predict()
{
    segment_header next = d_header;
    next.first_sequence += next.frames;
    const int before = d_predictions;
    begin(next, *d_coding);
    d_predictions = before + 1;
}

cut_slot slot_cutter::cut(const sample_history& history,
                          channel_tracker::estimate opening,
                          const channel_tracker& tracker)
{
    const std::size_t size = next_symbols();
    const std::int64_t data_start =
        std::llround(opening->position) + static_cast<std::int64_t>(d_geometry.pilot_body());
    cut_slot made{ d_slots.take(), {} };
    made.work->fill(history, std::move(opening), tracker, *d_geometry.data, size);
    for (std::size_t offset = 0; offset < size && frames_left() > 0;) {
        if (d_frame_symbols == 0) {
            d_frame.coding = d_coding;
            d_frame.sequence = d_header.first_sequence + static_cast<std::uint32_t>(d_frames_cut);
            d_frame.predicted = d_predictions > 0;
            d_frame.offset = offset;
            d_frame.position = data_start + static_cast<std::int64_t>(d_geometry.data->start(
                                                offset / d_geometry.data->symbols));
        }
        d_frame.slots.push_back(made.work);
        const std::size_t count = std::min(size - offset, d_coding->symbols() - d_frame_symbols);
        offset += count;
        d_frame_symbols = (d_frame_symbols + count) % d_coding->symbols();
        if (d_frame_symbols == 0) {
            made.frames.push_back(std::exchange(d_frame, {}));
            ++d_frames_cut;
        }
    }
    d_symbols_left -= size;
    return made;
}

} // namespace gr::aerocpm
