// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Turns vectors of fft_size into a stream, with a cyclic prefix before each block.
 *
 * Successive blocks cross-fade over the first `ramp` samples of the prefix. With `glide`, the
 * phase moves from one block's to the next's instead, which keeps the envelope constant.
 */
class AEROCPM_API cyclic_prefix_inserter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<cyclic_prefix_inserter>;

    //! The sizes are in samples, with ramp <= prefix <= fft_size.
    static sptr make(int fft_size, int prefix, int ramp = 0, bool glide = false);
};

} // namespace gr::aerocpm
