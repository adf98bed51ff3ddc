// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/mmse_equalizer.h"

#include <vector>

namespace gr::aerocpm {

//! Each antenna's spectrum of a block, in the kept bins, and the block's delay in the FFT window.
struct block_view {
    std::vector<antenna_view> antennas;
    double delay = 0; //!< In samples of the kept bins' inverse DFT.
    //! The range of delays, in the unit of `delay`, at which the responses may be wrong. `echoes`
    //! is zero if the responses are exact.
    int first_echo = 0, echoes = 0;
    //! The number of bins at each band edge that the pilots do not measure. Their response is the
    //! strongest path's, divided by `strongest_share`, that path's share of the power.
    std::size_t skirt = 0;
    float strongest_share = 1;
};

//! Equalises one block's spectrum to unbiased symbols. Each carrier makes its own equaliser.
class block_equalizer
{
public:
    virtual ~block_equalizer() = default;

    //! `noise` gets the symbols' variance, once for each block_format::noise_run().
    virtual void equalize(const block_view& block, span<cfloat> symbols, float* noise) = 0;
};

} // namespace gr::aerocpm
