// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/block_layout.h"

#include <optional>
#include <vector>

namespace gr::aerocpm {

//! The delays, in symbols, at which echoes are expected. Delays are modulo the pilot's length.
struct delay_range {
    int first;
    int count;
};

//! One antenna's impulse response, a tap for each symbol of delay.
struct impulse_response {
    std::vector<cfloat> taps;
    int first_delay = 0;
    float power = 0;             //!< The signal power per symbol.
    float noise = 1;             //!< The noise variance per symbol, including estimation error.
    std::vector<float> colour{}; //!< The factor on `noise` in each sub-band; empty for white noise.

    //! Writes the taps into `block` at their delays modulo its size, ready for a DFT.
    void wrap(span<cfloat> block) const;

    //! Returns the strongest path's delay in symbols and its gain, by sinc interpolation.
    std::pair<double, cfloat> strongest_path() const;
};

/*! Estimates an antenna's power delay profile, and uses it to denoise the pilots' taps.
 *
 * Echoes keep their delays for much longer than their phases. The taps' powers are therefore
 * averaged over many pilots, and give each tap its Wiener weight.
 */
class delay_profile
{
public:
    explicit delay_profile(std::size_t taps) : d_power(taps) {}

    //! Estimates the noise variance of one tap, from the delays outside the range.
    static float tap_noise(span<const cfloat> taps, delay_range range);

    void update(span<const cfloat> taps, float tap_noise);

    //! Returns the Wiener estimate of the taps within the range, and leaves the residual in `taps`.
    impulse_response denoise(span<cfloat> taps, delay_range range) const;

    //! Returns the linear SNR of the tap at `delay`, or zero if the tap cannot be told from noise.
    float snr(int delay) const;

private:
    //! Each tap's mean share of a pilot's energy, which does not depend on the input level.
    std::vector<float> d_power;
    float d_noise = 0;
    int d_count = 0;
    float d_significant = 0;
};

//! Returns the samples by which an FFT window should precede a body, to minimise the interference
//! from echoes outside the prefix. Returns nothing if no antenna has a clear path.
std::optional<double> best_lead(const block_layout& layout, span<const delay_profile> antennas);

} // namespace gr::aerocpm
