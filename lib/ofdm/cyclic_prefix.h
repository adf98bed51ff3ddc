// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <vector>

namespace gr::aerocpm {

/*! Puts a cyclic prefix before each block.
 *
 * Over the prefix's first `ramp` samples the previous block, continued cyclically, fades
 * out as this one fades in. The two weights sum to one, so the envelope does not rise.
 */
class cyclic_prefix
{
public:
    cyclic_prefix(int prefix, int ramp);

    //! Appends prefix and block. The block must be at least as long as the prefix.
    void append(span<const cfloat> block, std::vector<cfloat>& out);

    //! Appends the last block's fade-out.
    void flush(std::vector<cfloat>& out);

private:
    std::size_t d_prefix;
    std::vector<float> d_rise;
    std::vector<cfloat> d_tail;
};

} // namespace gr::aerocpm
