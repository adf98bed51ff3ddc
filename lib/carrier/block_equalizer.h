// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/block_format.h"
#include "ofdm/mmse_equalizer.h"
#include "util/fft.h"

namespace gr::aerocpm {

//! A block as the antennas show it in the kept bins, and how late it lies in their FFT window.
struct block_view {
    std::vector<antenna_view> antennas;
    double delay = 0; //!< in items of the bins' inverse DFT
};

//! A block's output from equalize(), and the place in it of one codeword's symbols.
struct linear_estimate {
    span<const cfloat> symbols;
    float noise;
    std::size_t first;
};

//! One block's spectrum to unbiased symbols. Each carrier makes its own.
class block_equalizer
{
public:
    virtual ~block_equalizer() = default;

    //! `noise` gets the symbols' variance, once for each block_format::noise_run().
    virtual void equalize(const block_view& block, span<cfloat> symbols, float* noise) = 0;

    /*! Equalises part of a block again, with soft interference cancellation. Only for a carrier
     * that takes_feedback().
     *
     * \param symbols   the decoder's estimates of that part, which are replaced by new ones
     * \param variance  of the decoder's estimates
     * \return that of the new ones
     */
    virtual float equalize_again(const block_view& block,
                                 const linear_estimate& linear,
                                 span<cfloat> symbols,
                                 float variance);
};

//! The MMSE frequency-domain equaliser, for carriers whose symbols lie in the time domain.
class time_symbol_equalizer : public block_equalizer
{
protected:
    explicit time_symbol_equalizer(const block_format& format);

    /*! Leaves the unbiased spectrum as d_inverse's input, and returns its noise variance.
     * `known` and `power` are as for mmse_equalize().
     */
    float weigh(const block_view& block, const cfloat* known, float power);

    block_format d_format;
    fft d_inverse;
    float d_unitary; //!< the gain that makes that transform unitary
};

} // namespace gr::aerocpm
