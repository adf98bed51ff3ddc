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

    //! Writes prefix and block, and returns their end. The prefix must not be the longer.
    cfloat* write(span<const cfloat> block, cfloat* out);

    //! Writes the last block's fade-out, and returns its end.
    cfloat* flush(cfloat* out);

private:
    std::size_t d_prefix;
    std::vector<float> d_rise;
    std::vector<cfloat> d_tail;
};

} // namespace gr::aerocpm
