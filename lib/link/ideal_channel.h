// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/air_geometry.h"
#include "ofdm/block_equalizer.h"
#include "util/random.h"

namespace gr::aerocpm {

//! A codeword after the channel and the linear equaliser, with what equalising again needs.
struct heard_codeword {
    samples symbols;
    std::vector<float> noise;                //!< for each of the format's runs
    std::vector<samples> spectra, responses; //!< of the last block, by antenna
    block_view view;
};

/*! A carrier's blocks through a channel that the receiver knows, drawn afresh for each codeword.
 *
 * Unless the blocks have a size of their own, the whole codeword is one cyclic block.
 */
class ideal_channel
{
public:
    ideal_channel(const air_geometry& geometry,
                  std::size_t codeword_symbols,
                  const ce_goal& goal,
                  std::string model,
                  int antennas);

    const block_format& format() const { return d_format; }
    //! Whether nothing but noise is added, so that equalising again is of no use.
    bool transparent() const { return d_transparent; }

    //! `esn0` is the energy for each of the codeword's symbols over the noise density.
    void cross(span<const cfloat> symbols, double esn0, splitmix64& random, heard_codeword& heard);

    float equalize_again(const heard_codeword& heard, span<cfloat> belief, float variance)
    {
        return d_equalizer.equalize_again(heard.view, belief, variance);
    }

private:
    span<const cfloat> spectrum_of(const cfloat* symbols);

    block_format d_format;
    double d_bandwidth_hz;
    std::string d_model;
    std::size_t d_antennas;
    bool d_transparent;
    std::optional<ce_block_modulator> d_phases;
    fft d_forward;
    block_equalizer d_equalizer;
    samples d_sent;
};

} // namespace gr::aerocpm
