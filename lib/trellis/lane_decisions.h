// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/lane_trellis.h"

#include <cstring>

namespace gr::aerocpm {

//! The posterior LLRs of the bits in each vector lane, and the hard decisions on them.
class lane_decisions
{
public:
    //! The first `bits` of the `rows` of posteriors are decided.
    lane_decisions(const siso_kernel& kernel, std::size_t bits, std::size_t rows)
        : posteriors(rows, kernel.lanes),
          d_decide(kernel.decide),
          d_bits(bits),
          d_words(ceil_div(bits, 16) + 1, kernel.lanes)
    {
    }

    void decide()
    {
        d_decide(posteriors.data(), d_bits, static_cast<std::int16_t>(llr_unit), d_words.data());
    }

    //! The number of a lane's bits whose LLR has a magnitude below one.
    int weak_bits(std::size_t lane) const
    {
        return static_cast<std::uint16_t>(d_words.at(d_words.rows() - 1, lane));
    }

    //! Writes a lane's bits, most significant first, in a whole number of 16-bit words.
    void read(std::size_t lane, std::uint8_t* bytes) const
    {
        const std::int16_t* word = &d_words.at(0, lane);
        const std::size_t pitch = d_words.lanes();
        for (const std::uint8_t* const end = bytes + 2 * (d_words.rows() - 1); bytes != end;
             bytes += 2, word += pitch) {
            const std::uint16_t first_on_top = __builtin_bswap16(*word);
            std::memcpy(bytes, &first_on_top, 2);
        }
    }

    lane_array posteriors;

private:
    decltype(siso_kernel::decide) d_decide;
    std::size_t d_bits;
    lane_array d_words;
};

} // namespace gr::aerocpm
