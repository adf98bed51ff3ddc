// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/delay_profile.h"

#include <array>

namespace gr::aerocpm {

/*! Estimates the spectrum of an antenna's noise from the residual of its pilots.
 *
 * The conditioner cannot tell a moderate interferer from a peak in the channel's response, and so
 * does not remove it. The pilots' residual does show the interferer, and the equaliser then gives
 * that part of the band less weight.
 */
class noise_spectrum
{
public:
    static constexpr std::size_t sub_bands = 32;

    void reset() { d_pilots = 0; }

    /*! If the noise is not white, sets `channel.colour`, and lowers `channel.noise` towards the
     * median sub-band's level.
     *
     * \param residual  a pilot's frequency response minus its denoised estimate
     */
    void update(span<const cfloat> residual, impulse_response& channel);

private:
    std::array<float, sub_bands> d_power{};
    int d_pilots = 0;
};

} // namespace gr::aerocpm
