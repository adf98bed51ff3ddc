// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/block_format.h"
#include "ofdm/ce_demodulator.h"
#include "ofdm/mmse_equalizer.h"

namespace gr::aerocpm {

//! A block as the antennas show it in the kept bins, and how late it lies in their window.
struct block_view {
    std::vector<antenna_view> antennas;
    double delay = 0; //!< in items of the bins' inverse DFT
};

//! One block's spectrum to unbiased symbols, on any carrier.
class block_equalizer
{
public:
    block_equalizer(const block_format& format, const ce_goal& goal);

    //! `noise` gets the symbols' variance for each of the format's runs.
    void equalize(const block_view& block, span<cfloat> symbols, float* noise);

    /*! Equalises a DFT-spread block again, with what is believed of its symbols cancelled.
     *
     * \param belief    gets its corrections added
     * \param variance  of the belief
     * \return that of the result
     */
    float equalize_again(const block_view& block, span<cfloat> belief, float variance);

private:
    //! Leaves the unbiased spectrum as the inverse DFT's input.
    float weigh(const block_view& block, const cfloat* known, float power);

    block_format d_format;
    fft d_forward, d_inverse;
    float d_unitary;
    std::optional<ce_block_demodulator> d_phases;
    std::vector<cfloat> d_carrier; //!< the mean spectrum of a phase-modulated block
    float d_sidebands = 1;         //!< and the share of its power that lies elsewhere
};

} // namespace gr::aerocpm
