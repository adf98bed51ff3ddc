// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/trellis.h"

#include <deque>

namespace gr::aerocpm {

/*! The receiver with the least bit error rate among those that wait `depth` steps.
 *
 * It sums the likelihoods of all the paths through those steps, from the probabilities of the
 * states before them. It is a reference, in floating point and without vector lanes.
 */
class fixed_lag_detector
{
public:
    //! The path starts in state 0. The trellis must outlive this.
    fixed_lag_detector(const trellis& machine, int depth);

    /*! Takes a step's observation. From the depth-th on, it writes the LLRs of the soft bits of
     * depth - 1 steps before, and returns true.
     */
    bool push(const float* observation, float* llrs);

private:
    const trellis::section& section(std::size_t step) const
    {
        return d_machine.sections[step % d_machine.sections.size()];
    }
    void weigh_future();

    const trellis& d_machine;
    std::size_t d_depth;
    std::size_t d_decided = 0;
    std::deque<std::vector<double>> d_likelihoods; //!< of each edge of the undecided steps
    std::vector<double> d_past, d_future, d_scratch;
};

} // namespace gr::aerocpm
