// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pcm/bit_agreement.h"

#include <optional>

namespace gr::aerocpm {

//! The part of a stream to search.
struct search_range {
    bit_place next;           //!< Distances count from this bit.
    std::int64_t from, to;    //!< The range of bits in which a meeting may start.
    std::int64_t horizon = 0; //!< A meeting is followed up to this bit.
};

//! A stretch of bits that two streams have in common.
struct stream_meeting {
    bit_place lead, other; //!< The start in each stream, flipped to the lead's polarity.
    agreement common;
    bool starts_at_edge; //!< True if the streams are unrelated just before the meeting.
};

/*! Finds the nearest meeting of two streams.
 *
 * Telemetry frames may differ only in a counter, so a stretch counts if it is longer than any
 * frame, or else if it lies between two gaps and does not recur nearby.
 */
std::optional<stream_meeting> find_meeting(const search_range& lead, const search_range& other);

//! True if the other stream's bits match as well elsewhere in the range, as a test pattern does.
bool is_ambiguous(const stream_meeting& found, const search_range& lead);

} // namespace gr::aerocpm
