// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

namespace gr::aerocpm {

//! The mean of |x|^4 over that of |x|^2 squared, less one: 0 for a constant envelope, 1 for noise.
float dispersion(span<const cfloat> x);

/*! Filters that may open a closed eye, from the constant envelope alone.
 *
 * One comes from the constant modulus algorithm (CMA). But PCM/FM with a notch near its centre has
 * other constant envelopes within reach, and CMA prefers those. So the inverses of the ground
 * bounces that best restore the envelope are offered too. The detector must choose.
 */
class blind_start
{
public:
    //! In working samples.
    static constexpr std::size_t block = 4096;

    struct candidate {
        samples filter;
        float dispersion;
        double centroid; //!< of the output's spectrum, in turns a sample
    };

    //! The filters have that many bins.
    explicit blind_start(std::size_t bins);

    //! None if no filter brings the envelope near to constant.
    std::vector<candidate> find(span<const cfloat> heard);

private:
    //! Leaves the output, at unit power, in d_inverse's; the filter gets the same gain.
    span<cfloat> apply(samples& filter);
    samples constant_modulus();
    std::vector<samples> bounces();
    candidate describe(samples filter);

    std::size_t d_bins;
    fft d_forward, d_inverse;
    samples d_heard; //!< its spectrum, at unit power
};

} // namespace gr::aerocpm
