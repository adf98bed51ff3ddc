// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Cuts a stream into vectors of fft_size, and drops the cyclic prefix before each.
 *
 * The stream must start with a prefix. A last partial block is dropped.
 */
class AEROCPM_API cyclic_prefix_remover : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<cyclic_prefix_remover>;

    static sptr make(int fft_size, int prefix);
};

} // namespace gr::aerocpm
