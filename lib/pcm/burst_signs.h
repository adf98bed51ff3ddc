// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pcm/bit_agreement.h"

#include <optional>

// DQE does not mark a receiver's gaps. But a burst starts on a block boundary, and its last block
// is padded with zeros. These functions look for such signs, which data may also show by chance.
namespace gr::aerocpm {

//! Bits with a larger error probability than this can be neither found nor compared.
constexpr double unusable_probability = 0.17;

//! Scores the evidence, from 0 to 1000, that a burst ends at bit `index` or soon after.
std::int64_t burst_end_score(const rated_bits& stream, std::int64_t index);

//! Returns the index of the 64 bits with the most transitions, within longest_frame bits of `from`.
std::int64_t most_varied_word(const rated_bits& stream, std::int64_t from);

//! Counts the bits after `index` that differ from those one frame earlier. Returns none unless the
//! bits before `index` repeat from frame to frame.
std::optional<std::int64_t> departure_from_frames(const rated_bits& stream, std::int64_t index);

//! True if bit `index` is near the stream's start or a block boundary, where a burst can start.
bool may_start_burst(const rated_bits& stream, std::int64_t index);

//! Returns the end of the block with the most trailing zeros between `from` and `to`, if those
//! zeros are surely padding.
std::optional<std::int64_t>
likeliest_burst_end(const rated_bits& stream, std::int64_t from, std::int64_t to);

//! Counts the data bits from `from` to `to`, without one burst's padding. Counting stops after a
//! few thousand.
struct data_bits {
    data_bits(const rated_bits& stream, std::int64_t from, std::int64_t to);

    std::int64_t usable = 0;
    std::int64_t clean = 0; //!< The usable bits, less a penalty for each expected error.
};

} // namespace gr::aerocpm
