// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <bitset>
#include <cstdint>
#include <deque>
#include <vector>

namespace gr::aerocpm {

//! A receiver adds up to this many stray bits to a gap, half on each side.
constexpr std::int64_t stray_bits = 96;

//! Returns a mask of a word's top `count` bits.
inline std::uint64_t top_bits(std::int64_t count)
{
    return count >= 64 ? ~0ULL : ~(~0ULL >> count);
}

inline int count_ones(std::uint64_t word)
{
    return static_cast<int>(std::bitset<64>(word).count());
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

    //! Appends bytes. The stream so far must end on a byte boundary.
    void append(span<const std::uint8_t> bytes, double error_probability);
    //! Appends the top `count` bits of a word, up to 64.
    void append(std::uint64_t bits, std::size_t count, double error_probability);
    void forget_before(std::int64_t index);

    //! Returns the 64 bits from `index` on, the first on top, with zeros beyond the stream's end.
    std::uint64_t word(std::int64_t index) const;
    //! Returns the block that holds bit `index`, which must lie before end().
    const block& block_at(std::int64_t index) const { return *find(index); }
    //! The largest error probability among the `count` bits from `index` on.
    double worst(std::int64_t index, std::int64_t count) const;

private:
    std::deque<block>::const_iterator find(std::int64_t index) const;
    void extend(std::size_t count, double error_probability);

    static constexpr std::size_t spare_bytes = 16;
    std::vector<std::uint8_t> d_bytes = std::vector<std::uint8_t>(spare_bytes);
    std::int64_t d_first = 0, d_end = 0;
    std::deque<block> d_blocks;
};

//! A position in a stream. `flip` is all ones to read the stream inverted.
struct bit_place {
    const rated_bits* stream;
    std::int64_t index;
    std::uint64_t flip = 0;

    bit_place moved(std::int64_t bits) const { return { stream, index + bits, flip }; }
    //! Returns up to 64 bits from `offset` bits further on, the first on top.
    std::uint64_t word(std::int64_t offset, std::int64_t count = 64) const
    {
        return (stream->word(index + offset) ^ flip) & top_bits(count);
    }
};

std::int64_t count_differences(const bit_place& a, const bit_place& b, std::int64_t count);

} // namespace gr::aerocpm
