// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

namespace gr::aerocpm {

//! How one block is joined to the next.
enum class joint {
    //! The previous block, continued cyclically, fades out as this one fades in. The two weights
    //! sum to one, so the envelope does not rise.
    cross_fade,
    //! Phase and frequency move smoothly from one to the other, so the envelope stays constant.
    glide
};

//! Puts a cyclic prefix before each block. The prefix's first `ramp` samples join it to the
//! previous block.
class cyclic_prefix
{
public:
    cyclic_prefix(int prefix, int ramp, joint kind = joint::cross_fade);

    //! Writes prefix and block, and returns their end.
    cfloat* write(span<const cfloat> block, cfloat* out);

    //! Writes a glide and then the samples, with no prefix.
    cfloat* write_continuous(span<const cfloat> samples, cfloat* out);

    //! Writes the `ramp` samples that end the last block, and returns their end.
    cfloat* flush(cfloat* out);

    //! Forgets the last block.
    void reset()
    {
        std::fill(d_tail.begin(), d_tail.end(), cfloat());
        d_last.reset();
    }

private:
    //! Fills the ramp at the start of a piece, from the samples on both sides of it.
    void glide(span<cfloat> piece);

    std::size_t d_prefix;
    joint d_kind;
    std::vector<float> d_rise;
    std::vector<cfloat> d_tail;
    std::optional<std::array<cfloat, 2>> d_last; //!< The last two samples, where a glide starts.
};

} // namespace gr::aerocpm
