// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::aerocpm {

//! The equal slices of an irregular code's codeword. The number is part of the air format.
constexpr std::size_t code_slices = 32;

//! A bit's place in a slice, and how many slices later it lies, counted round the codeword.
struct slice_bit {
    std::size_t place, shift;
};

//! A quasi-cyclic interleaver, which treats all slices alike: output i of slice s is input
//! [i].place of slice s + [i].shift. The decoder thus moves whole vectors.
using sliced_interleaver = std::vector<slice_bit>;

//! For each bit of a slice, the other bit of each outer codeword of weight two that contains it.
using bit_partners = std::vector<std::vector<slice_bit>>;

/*! Adds shifts to a permutation of one slice, so that the code and the modulator share no light
 * codeword.
 *
 * Two wrong bits that lie close together cost a recursive modulator little distance, and two
 * partners cost the outer code none. Cycles of such pairs set the error floor. Each shift in turn
 * is chosen to make its bit's shortest cycle longest, as in progressive edge growth (Hu,
 * Eleftheriou and Arnold 2005, "Regular and irregular progressive edge-growth Tanner graphs").
 * docs/air-format.md specifies the construction.
 *
 * \param symbol_bits  the bits in one of the modulator's symbols
 */
sliced_interleaver choose_shifts(const std::vector<std::int32_t>& permutation,
                                 const bit_partners& partners,
                                 std::size_t symbol_bits,
                                 std::uint32_t seed);

} // namespace gr::aerocpm
