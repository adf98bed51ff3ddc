// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <cstdint>

namespace gr::aerocpm {

//! Fills `bits`, one to a byte, from bytes that hold their first bit in the top place.
inline void unpack_bits(const std::uint8_t* bytes, span<std::uint8_t> bits)
{
    std::size_t i = 0;
    for (; i + 8 <= bits.size(); i += 8) {
        const unsigned byte = bytes[i / 8];
        for (std::size_t b = 0; b < 8; ++b)
            bits[i + b] = (byte >> (7 - b)) & 1;
    }
    for (; i < bits.size(); ++i)
        bits[i] = (bytes[i / 8] >> (7 - i % 8)) & 1;
}

//! Fills `symbols` from `width` bits each, the first one most significant.
inline void group_bits(const std::uint8_t* bits, int width, span<std::uint8_t> symbols)
{
    for (std::uint8_t& symbol : symbols) {
        unsigned value = 0;
        for (int b = 0; b < width; ++b)
            value = (value << 1) | (*bits++ & 1U);
        symbol = static_cast<std::uint8_t>(value);
    }
}

} // namespace gr::aerocpm
