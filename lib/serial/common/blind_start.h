// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

namespace gr::aerocpm {

//! Returns E|x|^4 / (E|x|^2)^2 - 1, which is 0 for a constant envelope and 1 for Gaussian noise.
float dispersion(span<const cfloat> x);

/*! Blind equalisers that may open a closed eye, found from the constant envelope alone.
 *
 * One comes from the constant modulus algorithm (CMA: Godard 1980, "Self-recovering equalization
 * and carrier tracking"). On PCM/FM with a notch near its centre, CMA converges to a wrong signal
 * that also has a constant envelope. So the inverses of the two-ray channels that best restore the
 * envelope are candidates too, and the detector chooses among them.
 */
class blind_start
{
public:
    //! The length of the input, in working samples.
    static constexpr std::size_t block = 4096;

    struct candidate {
        samples filter; //!< The frequency response, in the equaliser's bins.
        float dispersion;
        double centroid; //!< The centre of the output's spectrum, in cycles per sample.
    };

    //! Returns no candidate if no filter makes the envelope nearly constant.
    std::vector<candidate> find(span<const cfloat> received);

private:
    //! Filters the input, and scales both the output and `filter` for unit output power.
    span<cfloat> apply(samples& filter);
    samples constant_modulus();
    std::vector<samples> bounces();
    candidate describe(samples filter);

    fft d_forward{ block, fft::forward }, d_inverse{ block, fft::inverse };
    samples d_received = samples(block); //!< The input's spectrum, at unit power.
};

} // namespace gr::aerocpm
