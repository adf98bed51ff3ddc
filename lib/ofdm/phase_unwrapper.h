// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <vector>

namespace gr::aerocpm {

/*! Unwraps the phase of a cyclic block that is known to be band-limited.
 *
 * A cycle slip is a spike of 2 pi among the phase's steps, and so shows outside the band, where
 * there should be only noise. Turns are added wherever they lower the energy there.
 */
class phase_unwrapper
{
public:
    //! The phase has no bins above `band`.
    phase_unwrapper(std::size_t size, std::size_t band);

    /*! Unwraps the angles, and returns the phase's DFT from DC to bin `band`, with DC set to zero.
     *
     * \param follow  takes each phase step near the previous step instead of near zero. At high
     *                SNR, that follows steps of more than half a turn.
     */
    span<const cfloat> unwrap(span<const float> radians, bool follow);

private:
    real_fft d_transform;
    //! For each bin, the inverse of the steps' noise power; zero within the band.
    std::vector<float> d_weights;
    //! What a slip of one turn adds to the weighted steps, stored twice end to end.
    std::vector<float> d_spike;
    std::vector<float> d_steps;
    std::vector<cfloat> d_integrator, d_bins;
};

} // namespace gr::aerocpm
