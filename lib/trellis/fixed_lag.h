// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/trellis.h"

#include <deque>

namespace gr::aerocpm {

/*! Symbol-by-symbol MAP detector with a fixed delay (Abend and Fritchman 1970, "Statistical
 * detection for communication channels with intersymbol interference").
 *
 * It has the least bit error rate of all detectors that decide after `depth` steps. Each decision
 * takes one forward step and a backward recursion over the later steps. This is a reference, in
 * floating point and not vectorised.
 */
class fixed_lag_detector
{
public:
    //! The path starts in state 0. The trellis must outlive the detector.
    fixed_lag_detector(const trellis& machine, int depth);

    //! Takes one step's observation. Once `depth` steps have arrived, each call writes the soft
    //! bits' LLRs for the oldest undecided step, and returns true.
    bool push(const float* observation, float* llrs);

private:
    const trellis::section& section(std::size_t step) const
    {
        return d_machine.sections[step % d_machine.sections.size()];
    }
    void run_backward();

    const trellis& d_machine;
    std::size_t d_depth;
    std::size_t d_decided = 0;
    //! For each undecided step, each edge's likelihood.
    std::deque<std::vector<double>> d_likelihoods;
    std::vector<double> d_alpha, d_beta, d_scratch;
};

} // namespace gr::aerocpm
