// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Spreads a user's symbols with a unitary DFT and puts them on its subcarriers.
 *
 * Gives vectors of fft_size in FFT order. A last partial block is filled with zeros.
 */
class AEROCPM_API dft_spread_mapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<dft_spread_mapper>;

    //! \param spread  false leaves the DFT out, for plain OFDM
    static sptr make(const subcarrier_spec& subcarriers, bool spread = true);
};

} // namespace gr::aerocpm
