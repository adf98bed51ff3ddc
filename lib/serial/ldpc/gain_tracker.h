// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/pam_model.h"

namespace gr::aerocpm {

/*! Follows each branch's complex gain along one frame, and combines the branches coherently.
 *
 * The result's real parts are half LLRs. They are scaled for an Es/N0 that it is told, because one
 * frame measures its own too roughly, and a decoder minds the scale only near its threshold.
 */
class gain_tracker
{
public:
    //! What the samples show before any decision. Noise alone gives each a mean of one.
    struct evidence {
        float marker = 0;
        float line = 0;       //!< of the squared signal
        double frequency = 0; //!< in turns a bit, if the line is clearly not at zero
    };

    //! What is left to correct, given the symbols.
    struct errors {
        double frequency = 0;          //!< in turns a bit
        std::array<double, 2> delay{}; //!< of each half of the frame, in bits
        float power = 0;               //!< of the signal, as a mean over the branches
        float esn0 = 0;                //!< of all branches together
    };

    gain_tracker(const pam_model& model, std::size_t frame_bits);

    std::vector<matched_outputs> branches;
    //! Each branch's mean power in a working sample, and the noise's share as window_source has it.
    std::vector<float> sample_powers;
    float noise_share = 1;

    //! The marker weighs the branches and settles the sign; squaring gives the phase.
    evidence combine_blindly(span<const float> marker, float esn0);
    errors measure(const float* means);
    //! By the gains that measure() has seen.
    void combine_with_decisions(float esn0);
    //! The other sign, for a frame whose marker was not heard.
    void negate();

    const matched_outputs& combined() const { return d_combined; }

private:
    float weigh_by_marker(span<const float> marker);
    void find_line(evidence& found);

    const pam_model& d_model;
    std::size_t d_blocks;
    fft d_forward;
    std::vector<cfloat> d_marker_weights, d_squares, d_weights, d_timings;
    std::vector<float> d_powers, d_noises;
    std::vector<std::vector<cfloat>> d_gains;
    matched_outputs d_combined, d_unturned;
};

} // namespace gr::aerocpm
