// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <algorithm>
#include <cstdint>
#include <optional>

namespace gr::aerocpm {

//! Measures how far apart a stream's first sync words lie, to check the stated frame length.
class sync_spacing
{
public:
    //! Only the last 64 bits of a longer sync word are used.
    sync_spacing(span<const std::uint8_t> word, std::uint64_t frame_bits)
        : d_frame_bits(frame_bits),
          d_mask(~0ULL >> (64 - std::min<std::size_t>(word.size(), 64)))
    {
        for (const std::uint8_t bit : word)
            d_word = d_word << 1U | bit;
    }

    //! Takes bits, one to a byte.
    void push(span<const std::uint8_t> bits)
    {
        for (std::size_t i = 0; i < bits.size() && d_position < d_end; ++i) {
            d_recent = d_recent << 1U | (bits[i] & 1U);
            ++d_position;
            if (const std::uint64_t wrong = (d_recent ^ d_word) & d_mask;
                wrong == 0 || wrong == d_mask)
                note_word();
        }
    }

    void restart() { d_latest.reset(); }

    //! The spacing in bits if it is not the frame's length, or else 0.
    std::uint64_t other() const { return d_found == d_frame_bits ? 0 : d_found; }

private:
    //! A spacing counts once it has come three times in a row, over more than a frame's length.
    void note_word()
    {
        const std::uint64_t spacing = d_position - d_latest.value_or(d_position);
        d_repeats = spacing == d_spacing ? d_repeats + 1 : 1;
        d_spacing = spacing;
        d_latest = d_position;
        if (d_repeats < 3 || d_repeats * spacing <= d_frame_bits)
            return;
        d_found = spacing;
        if (spacing == d_frame_bits)
            d_end = 0;
    }

    std::uint64_t d_frame_bits, d_mask, d_word = 0, d_recent = 0;
    std::uint64_t d_position = 0, d_end = 1 << 23;
    std::optional<std::uint64_t> d_latest; //!< Where the burst's latest sync word ended.
    std::uint64_t d_spacing = 0, d_repeats = 0, d_found = 0;
};

} // namespace gr::aerocpm
