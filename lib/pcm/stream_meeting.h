// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pcm/bit_agreement.h"

namespace gr::aerocpm {

//! The part of a stream to search.
struct search_range {
    bit_place next;           //!< Distances count from this bit.
    std::int64_t from, to;    //!< A meeting is looked for between these.
    std::int64_t horizon = 0; //!< It is followed up to this bit.
};

//! A stretch of bits that two streams have in common.
struct stream_meeting {
    bit_place lead, other; //!< Its start in each, in the polarity of the first.
    agreement common;
    bool starts_at_edge; //!< Before it, the two are unrelated.
};

/*! The nearest meeting of two streams.
 *
 * Telemetry frames may differ only in a counter, so a stretch counts if it is longer than any
 * frame, or else if it lies between two gaps and does not recur nearby.
 */
std::optional<stream_meeting> find_meeting(const search_range& lead, const search_range& other);

//! Whether the other stream's bits fit as well at another place in the range, as a test pattern's
//! do.
bool has_rival(const stream_meeting& found, const search_range& lead);

} // namespace gr::aerocpm
