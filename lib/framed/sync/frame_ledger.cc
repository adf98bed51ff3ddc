// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/frame_ledger.h"

#include <algorithm>

namespace gr::aerocpm {

const codec* frame_ledger::announce(const segment_header& header)
{
    if (header.version < 1 || header.version > latest_air_format) {
        refuse_header();
        return nullptr;
    }
    d_idles = header.may_idle && !header.ends_burst;
    d_frames_due = !header.may_idle && !header.ends_burst;
    d_stats.air_format = header.version;
    d_stats.idle_segments += header.frames == 0 ? 1 : 0;

    const auto coding = std::find_if(d_codings.begin(), d_codings.end(), [&](const codec& each) {
        return each.matches_id(header.coding_id, header.coding_id_mask());
    });
    if (coding != d_codings.end()) {
        d_stats.coding_id = coding->id();
        return &*coding;
    }
    d_stats.coding_id = header.coding_id;
    ++d_stats.unknown_coding;
    return nullptr;
}

void frame_ledger::checkpoint(std::uint32_t sequence, std::optional<std::int64_t> position)
{
    d_checkpoints.push_back({ d_submitted, sequence, position });
    pass_checkpoints();
}

void frame_ledger::pass_checkpoints()
{
    for (; !d_checkpoints.empty() && d_checkpoints[0].after_frames <= d_settled;
         d_checkpoints.pop_front()) {
        catch_up(d_checkpoints[0].sequence);
        if (const std::optional<std::int64_t> position = d_checkpoints[0].position)
            place_losses(static_cast<double>(*position));
    }
}

//! Reports the frames lost since the last known position as a gap that ends at sample `until`. At
//! the stream's start or end one edge is unknown, so the gap is given the lost frames' air time.
void frame_ledger::place_losses(std::optional<double> until)
{
    if (const std::uint64_t lost = d_stats.frames_lost - d_placed_lost; lost > 0) {
        const double length = static_cast<double>(lost * d_codings[0].symbols()) * d_symbol_samples;
        const double start = d_placed_until.value_or(std::max(until.value_or(0) - length, 0.0));
        d_gaps.missed(start,
                      until.value_or(start + length),
                      d_stats.frames_shed > d_placed_shed ? gap_ledger::loss::shed
                                                          : gap_ledger::loss::unheard,
                      d_stats.interleave_s);
    }
    mark_placed(std::max(d_placed_until, until));
}

//! Records that the gap ledger has every loss counted so far, and the stream up to sample `until`.
void frame_ledger::mark_placed(std::optional<double> until)
{
    d_placed_lost = d_stats.frames_lost;
    d_placed_shed = d_stats.frames_shed;
    d_placed_until = until;
}

void frame_ledger::catch_up(std::uint32_t sequence)
{
    // A difference of sequence numbers of at least this much counts as negative, modulo 2^32.
    constexpr std::uint32_t backwards = 1U << 31;
    // A step back means that the transmitter started again, from zero.
    const std::uint32_t ahead = sequence - d_next_sequence.value_or(0);
    const std::uint32_t sent = ahead < backwards ? ahead : sequence;
    const std::uint32_t missed = sent - std::min(sent, d_unplaced);
    if (d_next_sequence || !d_live) {
        d_stats.frames_lost += missed;
        d_stats.frames_shed += std::min(missed, d_unplaced_shed);
    }
    d_stats.frames_before_lock += d_next_sequence ? 0 : missed;
    d_next_sequence = sequence;
    d_unplaced = d_unplaced_shed = 0;
}

void frame_ledger::settle(const received_frame& frame, double snr)
{
    ++d_settled;
    if (frame.predicted && frame.is_fill())
        return;
    const bool arrived = frame.content && !frame.is_fill();
    d_stats.frames_ok += arrived ? 1 : 0;
    // Without interleaving, a frame's CRC confirms its sequence number.
    if (frame.predicted && (frame.interleaved() || !arrived)) {
        d_unplaced += arrived ? 1 : 0;
        d_unplaced_shed += frame.shed ? 1 : 0;
        return;
    }
    catch_up(frame.sequence);
    d_next_sequence = frame.sequence + 1;
    const auto start = static_cast<double>(frame.position);
    const bool has_position = frame.position > 0;
    if (has_position)
        place_losses(start);
    d_stats.frames_lost += arrived ? 0 : 1;
    d_stats.frames_shed += frame.shed ? 1 : 0;
    if (!has_position)
        return;

    const double end = start + static_cast<double>(frame.coding->symbols()) * d_symbol_samples;
    if (arrived)
        d_gaps.received(start, end, snr);
    else
        d_gaps.missed(start,
                      end,
                      frame.shed ? gap_ledger::loss::shed : gap_ledger::loss::undecoded,
                      d_stats.interleave_s);
    mark_placed(end);
}

void frame_ledger::end_stream()
{
    d_stats.frames_lost += d_frames_due ? 1 : 0;
    d_frames_due = d_idles = false;
    place_losses({});
    d_placed_until.reset();
}

void frame_ledger::restart()
{
    if (d_live)
        d_next_sequence.reset();
}

} // namespace gr::aerocpm
