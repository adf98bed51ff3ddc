// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_ledger.h"
#include <algorithm>

namespace gr::aerocpm {
namespace {

//! A difference of sequence numbers from here up is a step back.
constexpr std::uint32_t backwards = 1U << 31;

} // namespace

const codec* frame_ledger::announce(const segment_header& header)
{
    if (header.version != air_format_version) {
        ++d_stats.unknown_version;
        return nullptr;
    }

    // A step back means that the transmitter started again, from zero.
    const std::uint32_t ahead = header.first_sequence - d_next_sequence.value_or(0);
    const std::uint32_t predicted =
        d_predicted_end ? *d_predicted_end - d_next_sequence.value_or(0) : 0;
    const std::uint32_t missed =
        ahead < backwards ? ahead - std::min(ahead, predicted) : header.first_sequence;
    d_predicted_end.reset();
    d_stats.frames_lost += d_next_sequence || !d_live ? missed : 0;
    d_stats.frames_before_lock += d_next_sequence ? 0 : missed;
    d_next_sequence = header.first_sequence + header.frames;
    d_burst_open = !header.ends_burst;

    const auto coding = std::find_if(d_codings.begin(), d_codings.end(), [&](const codec& each) {
        return each.answers_to(header.coding_id);
    });
    if (coding != d_codings.end()) {
        d_stats.coding_id = coding->id();
        return &*coding;
    }
    d_stats.coding_id = header.coding_id;
    ++d_stats.unknown_coding;
    abandon(header.frames);
    return nullptr;
}

void frame_ledger::settle(const received_frame& frame)
{
    if (frame.predicted && !frame.content && !frame.shed) {
        if (frame.sequence != d_first_unsettled + d_unsettled) {
            d_first_unsettled = frame.sequence;
            d_unsettled = 0;
        }
        ++d_unsettled;
        return;
    }
    const std::uint32_t ahead = frame.sequence - d_first_unsettled;
    abandon(ahead < backwards ? std::min(ahead, d_unsettled) : 0);
    d_unsettled = 0;
    ++(frame.content ? d_stats.frames_ok : d_stats.frames_lost);
    d_stats.frames_shed += frame.shed ? 1 : 0;
}

void frame_ledger::end_stream()
{
    abandon(d_burst_open ? 1 : 0);
    d_burst_open = false;
}

void frame_ledger::restart()
{
    if (d_live) {
        d_next_sequence.reset();
        d_predicted_end.reset();
    }
}

} // namespace gr::aerocpm
