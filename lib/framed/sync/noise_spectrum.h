// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/delay_profile.h"

#include <array>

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

    /*! If the noise is not white, sets the channel's colour, and its noise to the median
     * sub-band's.
     *
     * \param residual  a pilot's response less its estimate
     */
    void update(span<const cfloat> residual, impulse_response& channel);

private:
    std::array<float, sub_bands> d_power{};
    int d_pilots = 0;
};

} // namespace gr::aerocpm
