// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/codec.h"

namespace gr::aerocpm {

//! The part of a codeword that lies in one block.
struct codeword_part {
    span<const cfloat> symbols; //!< from the linear equaliser
    float noise;                //!< their variance

    /*! Equalises the block again. It takes the decoder's estimates of these symbols and their
     * variance, replaces them by new estimates and returns the variance of those.
     */
    std::function<float(span<cfloat>, float)> equalize;
};

/*! Turbo equalisation: cancels intersymbol interference with the CPM SISO's soft symbols.
 *
 * Those depend on the very samples that they are to correct. Dividing the equaliser's Gaussian
 * out of them (expectation propagation) leaves the extrinsic part.
 */
class turbo_equalizer
{
public:
    turbo_equalizer(const codec& coding, std::vector<codeword_part> parts);

    //! New observations from the mean of each trellis point; none once that gains nothing.
    span<const float> refine(span<const float> means);

    //! For an iterative_decoder::job. Most codewords never need it, so `parts` is called late.
    static iterative_decoder::refiner on_demand(const codec& coding,
                                                std::function<std::vector<codeword_part>()> parts);

private:
    const codec& d_coding;
    std::vector<codeword_part> d_parts;
    std::vector<cfloat> d_estimates, d_observations;
    std::vector<float> d_filtered;
    bool d_first = true;
};

} // namespace gr::aerocpm
