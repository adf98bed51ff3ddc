// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"
#include <array>
#include <vector>

namespace gr::aerocpm {

/*! The colour of an antenna's noise, from what the channel estimate leaves of its pilots.
 *
 * The conditioner cannot tell a moderate interferer from a peak in the channel's response, so it
 * leaves it. The pilots can, and the equaliser then weighs that part of the band down.
 */
class noise_spectrum
{
public:
    static constexpr std::size_t sub_bands = 32;

    void reset() { d_pilots = 0; }

    /*! Returns each sub-band's noise over the median, in FFT order; nothing if the noise is white.
     *
     * \param residual  a pilot's response less its estimate
     * \param signal_power  in a bin
     */
    std::vector<float> update(span<const cfloat> residual, float signal_power);

    //! The noise variance of a bin in the median sub-band, if the noise is not white.
    float median() const { return d_median; }

private:
    std::array<float, sub_bands> d_power{};
    float d_median = 0;
    int d_pilots = 0;
};

} // namespace gr::aerocpm
