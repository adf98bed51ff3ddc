// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Modulates symbols of unit power to blocks of CE-OFDM or CE-SC-FDMA, as vectors of magnitude one.
 *
 * A last partial block is filled with zeros.
 */
class AEROCPM_API ce_modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ce_modulator>;

    static sptr make(const ce_spec& spec);
};

} // namespace gr::aerocpm
