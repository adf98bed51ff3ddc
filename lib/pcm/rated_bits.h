// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

namespace gr::aerocpm {

//! A receiver adds up to this many stray bits to a gap, half on each side.
constexpr std::int64_t stray_bits = 96;

//! A mask of a word's first bits.
inline std::uint64_t top_bits(std::int64_t count)
{
    return count >= 64 ? ~0ULL : ~(~0ULL >> count);
}

//! The recent part of a stream of bits, in blocks that each have an error probability.
class rated_bits
{
public:
    struct block {
        std::int64_t end;
        double error_probability;
    };

    std::int64_t begin() const { return d_first; }
    std::int64_t end() const { return d_end; }

    //! After whole bytes.
    void append(span<const std::uint8_t> bytes, double error_probability);
    //! Up to 64 bits, from the top.
    void append(std::uint64_t bits, std::size_t count, double error_probability);
    void forget_before(std::int64_t index);

    //! The 64 bits from there on, the first on top, and zeros beyond the end.
    std::uint64_t word(std::int64_t index) const;
    //! The index must lie before the end.
    const block& block_at(std::int64_t index) const;
    //! The largest error probability among so many bits.
    double worst(std::int64_t index, std::int64_t count) const;

private:
    std::deque<block>::const_iterator find(std::int64_t index) const;
    void extend(std::size_t count, double error_probability);

    static constexpr std::size_t spare_bytes = 16;
    std::vector<std::uint8_t> d_bytes = std::vector<std::uint8_t>(spare_bytes);
    std::int64_t d_first = 0, d_end = 0;
    std::deque<block> d_blocks;
};

//! Bits of one stream from an index on. `flip` is all ones for the other polarity.
struct bit_place {
    const rated_bits* stream;
    std::int64_t index;
    std::uint64_t flip = 0;
};

std::int64_t count_differences(const bit_place& a, const bit_place& b, std::int64_t count);

} // namespace gr::aerocpm
