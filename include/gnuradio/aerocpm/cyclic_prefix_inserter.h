// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Vectors of fft_size to a stream, with a cyclic prefix before each.
 *
 * Successive blocks cross-fade over the first `ramp` samples of the prefix. With `glide` their
 * phase moves from one to the other instead, which keeps a constant envelope.
 */
class AEROCPM_API cyclic_prefix_inserter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<cyclic_prefix_inserter>;

    //! ramp <= prefix <= fft_size, in samples.
    static sptr make(int fft_size, int prefix, int ramp = 0, bool glide = false);
};

} // namespace gr::aerocpm
