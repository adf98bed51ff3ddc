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
//! Most codewords never need it, so `parts` is called only at the first refinement.
iterative_decoder::refiner turbo_refiner(const codec& coding,
                                         feedback_equalizer& equalizer,
                                         std::function<std::vector<codeword_part>()> parts);

} // namespace gr::aerocpm
