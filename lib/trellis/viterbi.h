// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/lane_trellis.h"

namespace gr::aerocpm {

//! The Viterbi algorithm on an endless path in each vector lane, a window of steps at a time.
class viterbi : public lane_trellis
{
public:
    /*! \param steps  in a window: whole cycles of the sections
     *  \param depth  steps that it sees before it decides the first of them: 1 to 64
     */
    viterbi(trellis machine, std::size_t steps, int depth, const std::string& instruction_set);

    //! Forgets the paths so far.
    void restart(boundary start);

    //! Goes through the observed window. Row t has the inputs of depth - 1 steps before step t.
    const lane_array& run();

private:
    int d_depth;
    std::size_t d_words;
    lane_array d_paths, d_inputs;
};

} // namespace gr::aerocpm
