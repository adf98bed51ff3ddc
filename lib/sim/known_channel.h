// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/format/air_geometry.h"
#include "framed/rx/turbo_equalizer.h"
#include "util/random.h"

namespace gr::aerocpm {

//! A codeword after the channel and the linear equaliser, with what turbo equalisation needs.
struct heard_codeword {
    samples symbols;
    std::vector<float> noise;       //!< One variance for each block_format::noise_run().
    std::vector<samples> responses; //!< Indexed by antenna.
    std::vector<samples> spectra;   //!< Indexed by block, then by antenna.
    std::vector<block_view> blocks;
};

/*! Passes a carrier's blocks through a channel that the receiver knows, drawn afresh for each
 * codeword.
 *
 * Unless the blocks have a size of their own, the whole codeword is one cyclic block.
 */
class known_channel
{
public:
    known_channel(const air_geometry& geometry,
                  std::size_t codeword_symbols,
                  const ce_goal& goal,
                  std::string model,
                  int antennas);

    const block_format& format() const { return *d_carrier; }
    //! Sends a codeword through the channel and the linear equaliser. `esn0` is Es/N0, as a ratio.
    void cross(span<const cfloat> symbols, double esn0, splitmix64& random, heard_codeword& heard);

    //! Returns the turbo equaliser, or none in AWGN or if the carrier takes no feedback.
    iterative_decoder::refiner refiner_for(const codec& coding,
                                           std::shared_ptr<const heard_codeword> heard);

private:
    std::shared_ptr<const carrier> d_carrier;
    std::size_t d_codeword_symbols;
    double d_bandwidth_hz;
    std::string d_model;
    std::size_t d_antennas;
    bool d_transparent;
    carrier::transform d_spectrum_of;
    std::unique_ptr<block_equalizer> d_equalizer;
    feedback_equalizer d_feedback;
    samples d_sent;
};

} // namespace gr::aerocpm
