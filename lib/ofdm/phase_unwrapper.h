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

    /*! From angles in any turn to the phase's bins from DC to `band`; that at DC is zero.
     * \param follow  take each step near the one before, not near zero. That follows steps of
     *                more than half a turn, if there is little noise.
     */
    span<const cfloat> unwrap(span<const float> radians, bool follow);

private:
    real_fft d_transform;
    std::vector<float> d_weights; //!< by bin: one over the noise in the steps, and zero in the band
    std::vector<float> d_spike;   //!< what a turn adds to the weighted steps, twice round
    std::vector<float> d_steps;
    std::vector<cfloat> d_integrator, d_bins;
};

} // namespace gr::aerocpm
