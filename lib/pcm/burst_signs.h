// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pcm/bit_agreement.h"

/* DQE does not mark a receiver's gaps. But a burst starts with a block, and its last block is
 * filled with zeros. These functions read those signs, which data may also show by chance. */
namespace gr::aerocpm {

//! Bits with a larger error probability than this can be neither found nor compared.
constexpr double unusable_probability = 0.17;

//! How strongly the stream suggests that a burst ends at that bit or soon after; 0 for not at all.
std::int64_t end_sign(const rated_bits& stream, std::int64_t index);

//! Where the 64 bits with the most changes lie, within a longest frame from that bit on.
std::int64_t liveliest_word(const rated_bits& stream, std::int64_t from);

//! How many of the next bits differ from those a frame earlier, if the bits before repeat by
//! frames.
std::optional<std::int64_t> departure_from_frames(const rated_bits& stream, std::int64_t index);

//! Whether a burst may start about there.
bool may_start_burst(const rated_bits& stream, std::int64_t index);

//! The end of the block between two bits that has the most zeros at its end, if those are many.
std::optional<std::int64_t>
likeliest_burst_end(const rated_bits& stream, std::int64_t from, std::int64_t to);

//! What lies between two bits, apart from one burst's padding. It counts only a few thousand.
struct content {
    content(const rated_bits& stream, std::int64_t from, std::int64_t to);

    std::int64_t usable = 0;
    std::int64_t clean = 0; //!< Less a word for each expected error.
};

} // namespace gr::aerocpm
