// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/lane_trellis.h"

namespace gr::aerocpm {

//! The Viterbi algorithm (Forney 1973, "The Viterbi algorithm") on an endless path in each vector
//! lane, a window of steps at a time.
class viterbi : public lane_trellis
{
public:
    /*!
     * \param steps  the length of a window: a whole number of cycles of the sections
     * \param depth  the decision depth in steps: 1 to 64
     */
    viterbi(trellis machine, std::size_t steps, int depth, const std::string& instruction_set);

    //! Forgets the paths so far.
    void restart(boundary start);

    //! Searches the observed window. Row t of the result has the decision for step t - depth + 1.
    const lane_array& run();

private:
    int d_depth;
    std::size_t d_words;
    lane_array d_paths, d_inputs;
};

} // namespace gr::aerocpm
