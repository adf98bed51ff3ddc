// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/step_model.h"

#include <volk/volk_alloc.hh>

#include <array>

namespace gr::aerocpm {

//! One call of the kernel. Each array has rows of a value for each lane.
struct survivor_call {
    const step_model* model;
    std::size_t steps;
    float gain;
    const float* input;
    float *paths, *losses, *llrs, *scores;
};

/*! Soft sequence detection of CPM with no phase states.
 *
 * Each survivor keeps its own estimate of the carrier, and turns it by its own symbols. So h need
 * not be rational, the carrier's phase need not be known, and nothing can slip. The vector lanes
 * hold stretches of one stream, or guesses about one stretch.
 */
class survivor_detector
{
public:
    static constexpr std::size_t lanes = 8;

    explicit survivor_detector(const waveform& shape) : model(shape) {}

    step_model model;

    void resize(std::size_t steps);
    std::size_t steps() const { return d_steps; }
    void load(std::size_t lane, const cfloat* samples);

    /*! \param gain  with which the carrier's estimate follows each step
     *  \param soft  also decide the symbols; otherwise only score the lanes
     */
    void run(float gain, bool soft);

    //! The best path's log-likelihood, times half the noise variance of a sample.
    float score(std::size_t lane) const { return d_scores[lane]; }
    //! Its bits' LLRs, in the same unit, `lanes` apart.
    const float* llrs(std::size_t lane) const { return &d_llrs[lane]; }

private:
    std::size_t d_steps = 0;
    volk::vector<float> d_input, d_paths, d_losses, d_llrs;
    std::array<float, lanes> d_scores{};
};

} // namespace gr::aerocpm
