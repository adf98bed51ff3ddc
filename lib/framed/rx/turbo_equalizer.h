// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/feedback_equalizer.h"
#include "framed/format/codec.h"

namespace gr::aerocpm {

//! The part of a codeword that lies in one block.
struct codeword_part {
    std::vector<cfloat> symbols; //!< The linear equaliser's output.
    float noise;                 //!< The noise variance of `symbols`.
    //! The codeword's symbols before and after this part that also lie in the block's FFT window.
    std::size_t before, after;
    feedback_equalizer::block block;
};

//! Turbo equalisation of one codeword: cancels intersymbol interference with the CPM SISO's soft
//! symbols (Tüchler, Koetter and Singer, 2002, "Turbo equalization: principles and new results").
class turbo_equalizer
{
public:
    turbo_equalizer(const codec& coding,
                    feedback_equalizer& equalizer,
                    std::vector<codeword_part> parts);

    //! Returns new observations for the SISO, given its soft symbols.
    span<const float> refine(span<const float> means);

    //! Returns the refiner for an iterative_decoder::job. Most codewords never need one, so `parts`
    //! is called only at the first refinement.
    static iterative_decoder::refiner on_demand(const codec& coding,
                                                feedback_equalizer& equalizer,
                                                std::function<std::vector<codeword_part>()> parts);

private:
    const codec& d_coding;
    feedback_equalizer& d_equalizer;
    std::vector<codeword_part> d_parts;
    std::vector<cfloat> d_means, d_estimates;
    std::vector<float> d_filtered;
};

} // namespace gr::aerocpm
