// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pcm/rated_bits.h"

namespace gr::aerocpm {

//! The bits in IRIG 106's longest minor frame. Any longer run holds every word of a frame.
constexpr std::int64_t longest_frame = 16384;

//! A run over which two streams are the same bits, apart from errors that their ratings explain.
struct agreement {
    std::int64_t bits = 0;
    //! True if the streams diverge there, false if the comparison only stopped.
    bool breaks = false;

    // The bits that are rated well enough to count as evidence, and the differences among them.
    std::int64_t usable = 0, differences = 0;
    //! True if the run is long enough to tell apart frames that differ only in a counter.
    bool is_long = false;
    //! The offset and length, in bits, of the longest part without a difference.
    std::int64_t exact_start = 0, exact_bits = 0;

    //! True if random bits would not agree this well by chance.
    bool is_significant() const;
};

/*! Compares up to `limit` bits from the two places: forwards, or backwards if `direction` is -1.
 *
 * Streams that are a whole number of frames apart may differ in only one bit of each frame. So the
 * agreement ends at dense differences, at a few differences where both streams are rated as clean,
 * or at differences that recur periodically.
 */
agreement agree(const bit_place& a, const bit_place& b, std::int64_t limit, int direction = 1);

//! True if up to `limit` next bits differ as unrelated data does, and not only in a few words.
bool are_unrelated(const bit_place& a, const bit_place& b, std::int64_t limit, int direction = 1);

} // namespace gr::aerocpm
