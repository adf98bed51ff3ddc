// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <limits>

namespace gr::aerocpm {

/*! A part of a sampled band, which a channeliser brings to zero frequency and to its own rate.
 *
 * The passband reaches to 0.44 of the lower of the two sample rates, and the filter stops by 80 dB
 * what lies 0.06 of that rate outside the passband. If the rates are equal and no edge is given,
 * nothing is filtered.
 */
struct subband {
    double offset_hz = 0;   //!< Its centre, from the centre of the band, which wraps round.
    double sample_rate = 0; //!< From 1/1024 to 1024 times the band's; 0 keeps the band's.
    //! These edges, from the subband's centre, narrow the passband.
    double low_hz = -std::numeric_limits<double>::infinity();
    double high_hz = std::numeric_limits<double>::infinity();
    //! Removes the image that a radio's IQ imbalance makes of a signal at the opposite offset.
    bool cancels_image = false;
};

} // namespace gr::aerocpm
