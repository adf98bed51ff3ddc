// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <algorithm>
#include <bitset>
#include <cstdint>
#include <cstring>

namespace gr::aerocpm {

//! Multiplying by this constant moves bit 7 - i of a byte to the top of byte i, and vice versa.
constexpr std::uint64_t bit_spreader = 0x8040201008040201U;

//! Unpacks bytes into `bits`, one bit to a byte, most significant bit first.
inline void unpack_bits(const std::uint8_t* bytes, span<std::uint8_t> bits)
{
    std::size_t i = 0;
    for (; i + 8 <= bits.size(); i += 8) {
        const std::uint64_t eight = ((bytes[i / 8] * bit_spreader) >> 7) & 0x0101010101010101U;
        std::memcpy(&bits[i], &eight, sizeof(eight));
    }
    for (; i < bits.size(); ++i)
        bits[i] = (bytes[i / 8] >> (7 - i % 8)) & 1;
}

//! Joins `count` values of `width` bits, the first one most significant.
inline unsigned pack_word(const std::uint8_t* values, int count, int width)
{
    if (count == 8 && width == 1) {
        std::uint64_t eight = 0;
        std::memcpy(&eight, values, sizeof(eight));
        return static_cast<unsigned>((eight * bit_spreader) >> 56);
    }
    unsigned word = 0;
    for (int i = 0; i < count; ++i)
        word = (word << width) | (values[i] & ((1U << width) - 1));
    return word;
}

//! Fills `symbols` from `width` bits each, the first one most significant.
inline void group_bits(const std::uint8_t* bits, int width, span<std::uint8_t> symbols)
{
    for (std::uint8_t& symbol : symbols) {
        symbol = static_cast<std::uint8_t>(pack_word(bits, width, 1));
        bits += width;
    }
}

inline std::uint64_t differing_bits(const std::uint8_t* a, span<const std::uint8_t> b)
{
    std::uint64_t count = 0;
    if (!std::equal(b.begin(), b.end(), a))
        for (const std::uint8_t byte : b)
            count += std::bitset<8>(byte ^ *a++).count();
    return count;
}

} // namespace gr::aerocpm
