// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/feedback_equalizer.h"
#include "framed/format/codec.h"

namespace gr::aerocpm {

//! The part of a codeword that lies in one block.
struct codeword_part {
    std::vector<cfloat> symbols; //!< from the linear equaliser
    float noise;                 //!< their variance
    //! How many of the codeword's symbols next to them lie in the block's window too.
    std::size_t before, after;
    feedback_equalizer::block block;
};

//! Turbo equalisation of one codeword: from the CPM SISO's soft symbols to better observations.
class turbo_equalizer
{
public:
    turbo_equalizer(const codec& coding,
                    feedback_equalizer& equalizer,
                    std::vector<codeword_part> parts);

    //! New observations from the mean of each trellis point.
    span<const float> refine(span<const float> means);

    //! For an iterative_decoder::job. Most codewords never need it, so `parts` is called late.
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
