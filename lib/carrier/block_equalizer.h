// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/block_format.h"
#include "dsp/fft.h"
#include "ofdm/mmse_equalizer.h"

namespace gr::aerocpm {

//! A block as the antennas show it in the kept bins, and how late it lies in their FFT window.
struct block_view {
    std::vector<antenna_view> antennas;
    double delay = 0; //!< in items of the bins' inverse DFT
    //! The delays, in those items, at which the responses may be wrong. None if they are exact.
    int first_echo = 0, echoes = 0;
    //! The bins on each side of the middle that the pilots do not measure. Their response is the
    //! strongest path's, over that path's share of the power.
    std::size_t skirt = 0;
    float strongest_share = 1;
};

//! One block's spectrum to unbiased symbols. Each carrier makes its own.
class block_equalizer
{
public:
    virtual ~block_equalizer() = default;

    //! `noise` gets the symbols' variance, once for each block_format::noise_run().
    virtual void equalize(const block_view& block, span<cfloat> symbols, float* noise) = 0;
};

//! The MMSE frequency-domain equaliser, for carriers whose symbols lie in the time domain.
class time_symbol_equalizer : public block_equalizer
{
public:
    explicit time_symbol_equalizer(const block_format& format);

    //! Of a continuous carrier, the symbols are those after the guard: overlap-save.
    void equalize(const block_view& block, span<cfloat> symbols, float* noise) override;

private:
    block_format d_format;
    fft d_inverse;
    float d_unitary; //!< the gain that makes that transform unitary
};

} // namespace gr::aerocpm
