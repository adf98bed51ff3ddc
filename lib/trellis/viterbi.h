// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/lane_trellis.h"
#include "util/check.h"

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
    viterbi(trellis machine, std::size_t steps, int depth, const std::string& instruction_set)
        : lane_trellis(std::move(machine), steps, { false, instruction_set }),
          d_depth(in_range("depth", depth, 1, 64)),
          d_words(ceil_div(depth, 16 / d_machine.input_bits)),
          d_paths(2 * (1 + d_words) * d_machine.states, lanes()),
          d_inputs(steps, lanes())
    {
        restart(boundary::from_zero);
    }

    //! Forgets the paths so far.
    void restart(boundary start)
    {
        for (int s = 0; s < d_machine.states; ++s)
            std::fill_n(&d_paths.at(s * (1 + d_words), 0),
                        lanes(),
                        metric_centre - (start == boundary::open || s == 0 ? 0 : start_penalty));
    }

    //! Searches the observed window. Row t of the result has the decision for step t - depth + 1.
    const lane_array& run()
    {
        d_kernel.search(prepare_call(), { d_depth, d_words, d_paths.data(), d_inputs.data() });
        return d_inputs;
    }

private:
    int d_depth;
    std::size_t d_words;
    lane_array d_paths, d_inputs;
};

} // namespace gr::aerocpm
