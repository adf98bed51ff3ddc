// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Maps bits, one to a byte, to vectors of subcarriers. Each subcarrier carries its own CPM from
 * one vector to the next.
 *
 * Each vector takes one symbol's bits for its first subcarrier, then one for the second, and so
 * on.
 */
class AEROCPM_API ofdm_cpm_mapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_cpm_mapper>;

    //! \param frame_symbols  the phases start again after this many vectors; 0 for never
    static sptr make(const cpm_spec& cpm, int subcarriers, int frame_symbols = 0);
};

} // namespace gr::aerocpm
