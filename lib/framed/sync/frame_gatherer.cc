// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/frame_gatherer.h"

#include "framed/format/segment_planner.h"

#include <algorithm>

namespace gr::aerocpm {

frame_gatherer::frame_gatherer(air_geometry geometry, sink out, frame_ledger& ledger)
    : d_geometry(std::move(geometry)),
      d_sink(std::move(out)),
      d_ledger(ledger)
{
}

std::optional<std::size_t> frame_gatherer::begin(const segment_header& header)
{
    const codec* const coding = d_ledger.announce(header);
    const bool is_alike =
        coding != nullptr && coding == d_coding && header.spread == d_layout->spread();
    if (is_alike && continue_run(header))
        return d_layout->symbols(header);
    flush();
    if (coding == nullptr) {
        if (header.version >= 1 && header.version <= latest_air_format) {
            d_ledger.checkpoint(header.first_sequence, {});
            d_ledger.checkpoint(header.first_sequence + header.frames, {});
        }
        return {};
    }
    if (!is_alike) {
        d_coding = coding;
        d_layout = std::make_unique<segment_layout>(*d_geometry.data, *coding, header.spread);
        d_span_s = span_seconds(d_geometry, *d_layout);
        d_continuation = header.spread ? std::nullopt : d_continuation;
    }
    if (!d_layout->within_limits() || header.frames > d_layout->rows(header)) {
        d_ledger.refuse_header();
        return {};
    }
    start_run(header, false);
    return d_layout->symbols(header);
}

std::size_t frame_gatherer::predict()
{
    const segment next = after(d_latest);
    if (d_layout->spread()) {
        open(next);
    } else {
        flush();
        start_run(next.header, true);
    }
    return d_layout->symbols(next.header);
}

frame_gatherer::segment frame_gatherer::after(const segment& last) const
{
    const segment_header header = d_layout->successor(last.header);
    return { header, last.end_row(), d_layout->rows(header), true };
}

//! Makes `next` the segment that the following slots belong to.
void frame_gatherer::open(const segment& next)
{
    d_segments.push_back(d_latest = next);
    d_symbol = next.first_row * d_layout->row_symbols();
}

void frame_gatherer::start_run(const segment_header& header, bool predicted)
{
    // A codeword that began before the first decoded header may still have most of its pieces to
    // come, so the earlier segments are predicted.
    std::size_t rows = 0;
    for (segment_header earlier = header; earlier.number > 0 && rows < header.spread.depth();) {
        earlier = d_layout->predecessor(earlier);
        d_segments.push_front({ earlier, 0, d_layout->rows(earlier), true });
        rows += d_segments.front().rows;
    }
    for (std::size_t i = 1; i < d_segments.size(); ++i)
        d_segments[i].first_row = d_segments[i - 1].end_row();
    d_heard = { header, rows, d_layout->rows(header), predicted };
    open(d_heard);
    d_row = 0;
    d_cursors.assign(d_layout->pieces().size(), 0);
    d_in_run = true;
}

/* Returns false if the header cannot belong to the current run. The header's number gives the
 * segments that have passed since the last decoded header, even across a gap in the samples, and
 * the predicted segments in between are corrected to match.
 */
bool frame_gatherer::continue_run(const segment_header& header)
{
    const std::size_t steps = segment_layout::distance(d_heard.header.number, header.number);
    if (!d_in_run || !header.spread || d_heard.header.ends_burst || steps == 0 ||
        header.frames > d_layout->rows(header))
        return false;
    std::vector<segment> lost;
    segment last = d_heard;
    while (lost.size() + 1 < steps) {
        lost.push_back(last = after(last));
        if (last.end_row() > d_latest.end_row() + header.spread.depth())
            return false;
    }
    const std::size_t lost_rows = last.end_row() - d_heard.end_row();
    std::uint32_t sequence = d_heard.header.first_sequence + d_heard.header.frames;
    const std::uint32_t lost_frames = header.first_sequence - sequence;
    if (lost_frames > lost_rows)
        return false;

    while (!d_segments.empty() && d_segments.back().first_row > d_heard.first_row)
        d_segments.pop_back();
    const bool is_unambiguous = lost.size() == 1 || lost_frames == 0 || lost_frames == lost_rows;
    for (segment& each : lost) {
        each.header.first_sequence = sequence;
        each.header.frames = std::min<std::size_t>(each.rows, header.first_sequence - sequence);
        each.predicted = !is_unambiguous || each.first_row < d_row;
        sequence += each.header.frames;
        d_segments.push_back(each);
    }
    d_heard = { header, last.end_row(), d_layout->rows(header) };
    open(d_heard);
    while (!d_slots.empty() && d_slots.back().first >= d_symbol)
        d_slots.pop_back();
    for (std::size_t& cursor : d_cursors)
        cursor = std::min(cursor, d_slots_dropped + d_slots.size());
    return true;
}

void frame_gatherer::add(std::shared_ptr<slot> work)
{
    const std::size_t end =
        std::min(d_symbol + work->size, d_latest.end_row() * d_layout->row_symbols());
    work->interleaved = static_cast<bool>(d_layout->spread());
    d_slots.push_back({ work->heard ? work : nullptr,
                        d_symbol,
                        end,
                        std::llround(work->opening->position) +
                            static_cast<std::int64_t>(d_geometry.pilot_body()) });
    d_symbol = end;
    d_sink(std::move(work), complete_frames(end));
}

void frame_gatherer::flush()
{
    if (std::vector<received_frame> frames = complete_frames(SIZE_MAX); !frames.empty())
        d_sink(nullptr, std::move(frames));
    d_slots.clear();
    d_slots_dropped = 0;
    d_in_run = false;
    if (d_layout && d_layout->spread())
        d_continuation.reset();
}

std::vector<received_frame> frame_gatherer::complete_frames(std::size_t symbols_received)
{
    std::vector<received_frame> frames;
    frames.reserve(
        d_geometry.data->slot_symbols() / (d_layout ? d_layout->row_symbols() : SIZE_MAX) + 1);
    for (; !d_segments.empty(); d_segments.pop_front()) {
        segment& next = d_segments.front();
        const std::uint32_t sequence = next.header.first_sequence;
        if (!next.predicted && !std::exchange(next.entered, true))
            d_ledger.checkpoint(sequence, position_of_row(next.first_row));
        for (; d_row < next.end_row(); ++d_row) {
            const std::size_t start = d_row * d_layout->row_symbols();
            if (start + d_layout->reach() > symbols_received)
                return frames;
            for (; d_slots.size() > 1 && d_slots.front().end <= start; ++d_slots_dropped)
                d_slots.pop_front();
            if (next.predicted || d_row - next.first_row < next.header.frames)
                gather(next, frames);
            else if (d_continuation == d_row) // Fill does not break a packet.
                d_continuation = d_row + 1;
        }
        if (!next.predicted)
            d_ledger.checkpoint(sequence + next.header.frames, {});
    }
    return frames;
}

//! Appends the current row's frame to `out`. A frame with too few symbols to decode is dropped,
//! except the first of a series, which is passed on empty to end the open packet.
void frame_gatherer::gather(const segment& owner, std::vector<received_frame>& out)
{
    const std::size_t row = d_row - owner.first_row;
    received_frame frame;
    frame.coding = d_coding;
    frame.version = owner.header.version;
    frame.dealer = d_layout->dealer();
    frame.predicted = owner.predicted;
    frame.seed = owner.header.seed_of(row);
    frame.sequence = owner.header.first_sequence + static_cast<std::uint32_t>(row);
    frame.follows = d_continuation == (frame.interleaved() ? d_row : frame.sequence);

    std::size_t heard = 0;
    frame.parts.reserve(d_cursors.size() + 2);
    for (std::size_t piece = 0; piece < d_cursors.size(); ++piece)
        heard += add_parts(piece, frame);
    // Decoding needs at least a share of the codeword's symbols equal to the code rate.
    const std::size_t needed =
        frame.interleaved()
            ? ceil_div(d_coding->symbols() * d_coding->info_bits(), d_coding->code().coded_bits())
            : d_coding->symbols();
    if (heard >= needed) {
        frame.spare_symbols = heard - needed;
        frame.position = position_of(d_row * d_layout->row_symbols());
        d_continuation = frame.interleaved() ? d_row + 1 : std::uint32_t{ frame.sequence + 1 };
    } else if (std::exchange(d_continuation, std::nullopt)) {
        frame.parts.clear();
    } else {
        return;
    }
    d_ledger.submit();
    out.push_back(std::move(frame));
}

//! Appends one piece's parts to the frame, and returns how many of its symbols were received.
std::size_t frame_gatherer::add_parts(std::size_t piece, received_frame& frame)
{
    const segment_layout::piece& sent = d_layout->pieces()[piece];
    std::size_t symbol = (d_row + sent.delay) * d_layout->row_symbols() + sent.place;
    const std::size_t end = symbol + sent.count;
    std::size_t index = std::max(d_cursors[piece], d_slots_dropped) - d_slots_dropped;
    std::size_t heard = 0;
    while (symbol < end) {
        while (index < d_slots.size() && d_slots[index].end <= symbol)
            ++index;
        const held_slot* const next = index < d_slots.size() ? &d_slots[index] : nullptr;
        const bool is_held = next != nullptr && next->first <= symbol;
        const std::size_t stop =
            next == nullptr ? end : std::min(end, is_held ? next->end : next->first);
        frame.parts.push_back({ is_held ? next->work : nullptr,
                                static_cast<std::uint32_t>(is_held ? symbol - next->first : 0),
                                static_cast<std::uint32_t>(stop - symbol) });
        heard += frame.parts.back().source ? stop - symbol : 0;
        symbol = stop;
    }
    d_cursors[piece] = d_slots_dropped + index;
    return heard;
}

//! Returns the sample index of a row's start. The index is known only if the row starts with the
//! latest slot, or before the end of the oldest slot.
std::optional<std::int64_t> frame_gatherer::position_of_row(std::size_t row) const
{
    const std::size_t symbol = row * d_layout->row_symbols();
    if (!d_slots.empty() && symbol == d_slots.back().first)
        return d_slots.back().data_start;
    if (!d_slots.empty() && symbol < d_slots.front().end)
        return position_of(symbol);
    return {};
}

//! Returns the sample index of the block that holds `symbol`, which must lie in the oldest slot or
//! before it. An earlier position is extrapolated.
std::int64_t frame_gatherer::position_of(std::size_t symbol) const
{
    const held_slot& oldest = d_slots.front();
    const block_format& format = *d_geometry.data;
    if (symbol >= oldest.first)
        return oldest.data_start +
               static_cast<std::int64_t>(format.start((symbol - oldest.first) / format.symbols));
    const std::size_t earlier =
        (oldest.first - symbol) * d_geometry.full_slot_samples() / format.slot_symbols();
    return std::max<std::int64_t>(oldest.data_start - static_cast<std::int64_t>(earlier), 0);
}

} // namespace gr::aerocpm
