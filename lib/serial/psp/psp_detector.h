// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/psp_trellis.h"

#include <volk/volk_alloc.hh>

#include <array>

namespace gr::aerocpm {

//! The kernel's arguments. Each array consists of rows with one value for each lane.
struct psp_call {
    const psp_trellis* model;
    std::size_t steps;
    float gain;
    bool is_strong;
    const float* input;
    float *paths, *leads, *llrs, *scores;
};

/*! Soft-output sequence detection of CPM with per-survivor processing (PSP).
 *
 * See Raheli, Polydoros and Tzou 1995, "Per-survivor processing". Each survivor keeps its own
 * estimate of the carrier, and rotates it by its own symbols, so the trellis has no phase states.
 * Then h need not be rational, the carrier's phase need not be known, and there are no cycle slips.
 * The vector lanes hold windows of one stream, or hypotheses about one window.
 */
class psp_detector
{
public:
    static constexpr std::size_t lanes = 8;

    explicit psp_detector(const waveform& shape) : model(shape) {}

    psp_trellis model;
    //! Lets the paths merge one step sooner, which saves up to half the work. It costs ARTM CPM
    //! 0.06 dB, and PCM/FM from 0.01 dB at h = 0.7 to 0.25 dB at 0.8.
    bool is_strong = false;

    void resize(std::size_t steps);
    std::size_t steps() const { return d_steps; }
    //! Takes each lane's samples. The number of steps must be even.
    void load(const std::array<const cfloat*, lanes>& samples);

    /*! \param gain  the gain of the survivors' carrier loops
     *  \param soft  true to compute the LLRs too; false only to score the lanes
     */
    void run(float gain, bool soft);

    //! The best path's log-likelihood, times half the noise variance of a sample.
    float score(std::size_t lane) const { return d_scores[lane]; }
    //! The lane's posterior LLRs, in the same unit as score().
    const float* llrs(std::size_t lane) const { return &d_llrs[lane * d_column]; }

private:
    std::size_t d_steps = 0, d_column = 0;
    volk::vector<float> d_input, d_paths, d_llr_rows, d_llrs;
    std::array<float, lanes> d_scores{};
};

} // namespace gr::aerocpm
