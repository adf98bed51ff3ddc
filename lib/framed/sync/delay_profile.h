// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <vector>

namespace gr::aerocpm {

//! The delays, in symbols, at which echoes are expected. They wrap round the pilot's length.
struct delay_range {
    int first;
    int count;
};

//! One antenna's impulse response, a tap for each symbol of delay.
struct impulse_response {
    std::vector<cfloat> taps;
    int first_delay = 0;
    float power = 0;             //!< of the signal, for each symbol
    float noise = 1;             //!< for each symbol, with the taps' own error
    std::vector<float> colour{}; //!< what multiplies that in each sub-band; empty if it is white

    //! Writes the taps round a block, ready for its DFT.
    void wrap(span<cfloat> block) const;

    //! The delay of the strongest path, between the taps, and its gain.
    std::pair<double, cfloat> strongest_path() const;
};

/*! Learns at which delays an antenna receives power, and removes the noise at the others.
 *
 * Echoes keep their delays for much longer than their phases. So powers are averaged over
 * many pilots, and each pilot's taps get the Wiener weights that follow from them.
 */
class delay_profile
{
public:
    explicit delay_profile(std::size_t taps) : d_power(taps) {}

    void reset();

    //! The noise variance of one tap, from the delays outside the range.
    static float tap_noise(span<const cfloat> taps, delay_range range);

    void learn(span<const cfloat> taps, float tap_noise);

    //! The Wiener estimate of the taps within the range. It overwrites `taps` with the remainder.
    impulse_response denoise(span<cfloat> taps, delay_range range) const;

    //! The echo's power over a tap's noise; zero if it cannot be told from noise.
    float snr(int delay) const;

private:
    std::vector<float> d_power; //!< as a share of each pilot's total, so that level does not matter
    float d_noise = 0;
    int d_count = 0;
    float d_significant = 0;
};

} // namespace gr::aerocpm
