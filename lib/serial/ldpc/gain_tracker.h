// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "serial/common/pam_model.h"

namespace gr::aerocpm {

/*! Follows each branch's complex gain along one frame, and combines the branches coherently.
 *
 * The result's real parts are half LLRs, scaled for an Es/N0 that the caller gives. One frame
 * measures its Es/N0 too roughly, and the scale matters to the decoder only near its threshold.
 */
class gain_tracker
{
public:
    //! Test statistics that need no decisions. On noise alone, `marker` and `line` average one.
    struct evidence {
        float marker = 0;
        float line = 0;       //!< The strength of the squared signal's spectral line.
        double frequency = 0; //!< The offset in cycles per bit, if the line is clearly off zero.
    };

    //! The remaining errors and the levels, measured with the soft decisions.
    struct errors {
        double frequency = 0;          //!< In cycles per bit.
        std::array<double, 2> delay{}; //!< The timing error of each half of the frame, in bits.
        float power = 0;               //!< The signal's power, averaged over the branches.
        float esn0 = 0;                //!< The Es/N0 of all branches together.
    };

    gain_tracker(const pam_model& model, std::size_t frame_bits);

    std::vector<matched_outputs> branches;
    //! Each branch's mean power per working sample. For noise_share, see resampler.
    std::vector<float> sample_powers;
    float noise_share = 1;

    //! The marker weighs the branches and settles the sign; squaring gives the phase.
    evidence combine_blindly(span<const float> marker, float esn0);
    errors measure(const float* means);
    //! Combines the branches with the gains that measure() has found.
    void combine_with_decisions(float esn0);
    //! Negates the combined signal, for a frame whose marker was too weak to settle the sign.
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
