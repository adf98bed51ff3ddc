// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pcm/rated_bits.h"

namespace gr::aerocpm {

//! IRIG 106's longest minor frame. A longer stretch of bits holds every word that changes.
constexpr std::int64_t longest_frame = 16384;

//! Two streams are the same bits for this long, up to the errors that their ratings explain.
struct agreement {
    std::int64_t bits = 0;
    bool breaks = false; //!< They differ from there on. Otherwise the comparison has only stopped.

    // Over the bits that are rated well enough to tell.
    std::int64_t usable = 0, differences = 0;
    //! It is long enough to have shown frames that differ in nothing but a counter.
    bool is_long = false;
    //! Its longest stretch without a difference: the distance to it, and its length.
    std::int64_t exact_start = 0, exact_bits = 0;

    //! Whether it is beyond chance for random bits.
    bool is_significant() const;
};

/*! Compares up to `limit` bits, from the two places on or, for a direction of -1, back.
 *
 * Streams that are a whole number of frames apart may differ in one bit of each frame. So it ends
 * at many differences, at a few where both are rated as clean, and at those that recur
 * periodically.
 */
agreement agree(const bit_place& a, const bit_place& b, std::int64_t limit, int direction = 1);

//! Whether the next bits, up to `limit`, differ as unrelated ones do, and not only in a few words.
bool part_ways(const bit_place& a, const bit_place& b, std::int64_t limit, int direction = 1);

} // namespace gr::aerocpm
