// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! S-random interleaver or deinterleaver, for items of any size (Divsalar and Pollara 1995, "Turbo
 * codes for PCS applications").
 *
 * A last partial block is filled with zeros.
 */
class AEROCPM_API interleaver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<interleaver>;

    /*!
     * \param length    items in a block: 16 to 2^19
     * \param spread    S, up to sqrt(length / 2); -1 for sqrt(length / 4), 0 for no change
     * \param itemsize  bytes: 1 for bits, 4 for LLRs
     */
    static sptr make(int length,
                     int spread = -1,
                     std::uint32_t seed = 1,
                     bool inverse = false,
                     int itemsize = 1);
};

} // namespace gr::aerocpm
