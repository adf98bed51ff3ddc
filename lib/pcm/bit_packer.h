// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/bits.h"

#include <vector>

namespace gr::aerocpm {

//! Appends the hard decisions of LLRs, one to a byte.
inline void append_decisions(span<const float> llrs, std::vector<std::uint8_t>& bits)
{
    bits.resize(bits.size() + llrs.size());
    std::transform(llrs.begin(),
                   llrs.end(),
                   bits.end() - static_cast<std::ptrdiff_t>(llrs.size()),
                   [](float llr) { return llr > 0 ? 1 : 0; });
}

//! Appends the lowest bit of each byte.
inline void append_bits(span<const std::uint8_t> bytes, std::vector<std::uint8_t>& bits)
{
    bits.resize(bits.size() + bytes.size());
    std::transform(bytes.begin(),
                   bytes.end(),
                   bits.end() - static_cast<std::ptrdiff_t>(bytes.size()),
                   [](std::uint8_t byte) { return byte & 1U; });
}

//! Packs bits, given one to a byte, most significant first. The last byte is padded with zeros.
inline void append_packed(span<const std::uint8_t> bits, std::vector<std::uint8_t>& bytes)
{
    const std::size_t whole = bits.size() / 8;
    bytes.resize(bytes.size() + whole);
    group_bits(bits.data(), 8, { bytes.data() + (bytes.size() - whole), whole });
    if (const auto rest = static_cast<int>(bits.size() % 8); rest > 0)
        bytes.push_back(
            static_cast<std::uint8_t>(pack_word(&bits[8 * whole], rest, 1) << (8 - rest)));
}

} // namespace gr::aerocpm
