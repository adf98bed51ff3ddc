// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Takes a user's subcarriers from vectors of fft_size, and undoes the spreading.
 *
 * It is the inverse of dft_spread_mapper.
 */
class AEROCPM_API dft_spread_demapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<dft_spread_demapper>;

    //! \param spread  false leaves the DFT out, for plain OFDM
    static sptr make(const subcarrier_spec& subcarriers, bool spread = true);
};

} // namespace gr::aerocpm
