// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/delay_profile.h"

#include <cmath>
#include <cstdint>
#include <memory>

namespace gr::aerocpm {

/*! The channel at one pilot.
 *
 * The taps' delay and phase are relative to `position` and `phase`, which are chosen to align the
 * response with the previous pilot's. The channel can then be interpolated linearly between two
 * pilots, whatever the carrier and clock offsets.
 */
struct channel_estimate {
    double position = 0;     //!< The sample index of the pilot's body.
    double phase = 0;        //!< The unwrapped carrier phase at mid-body, in cycles.
    double lead = 0;         //!< The samples by which an FFT window should precede a body.
    double cfo = 0;          //!< The carrier offset, in cycles per sample.
    double clock_offset = 0; //!< Samples received per sample sent, minus one.
    bool present = false;    //!< True if a pilot was detected.
    bool coherent = false;   //!< True if the pilot correlated with the previous one.
    std::vector<impulse_response> antennas;
    std::vector<cfloat> dc; //!< The DC offset of each antenna's front end.
    //! Set instead of `antennas` for a deferred pilot. A deferred_estimator later measures the
    //! taps, and weights them by these delay profiles.
    std::shared_ptr<const std::vector<delay_profile>> profiles;

    //! The linear SNR of all antennas combined, within the pilots' band.
    double snr() const
    {
        double total = 0;
        for (const impulse_response& antenna : antennas)
            total += antenna.power / antenna.noise;
        return total;
    }
    //! The Shannon capacity of a flat channel with this SNR, in bits per symbol.
    double capacity() const { return std::log2(1 + snr()); }

    //! The first sample of the pilot's FFT window.
    std::int64_t window() const { return std::llround(position - lead); }
    //! Returns the number of samples from `sample` to the start of the body.
    double lead_of(std::int64_t sample) const { return position - static_cast<double>(sample); }
    //! Returns the carrier's phase at `sample`, in cycles.
    double phase_at(std::int64_t sample, const block_layout& layout) const
    {
        return phase - cfo * (lead_of(sample) + static_cast<double>(layout.pilot_body()) / 2);
    }
};

//! Returns the echo delays that an FFT window covers if it starts `lead` samples before the body.
inline delay_range echo_range(const block_layout& layout, double lead)
{
    // A path between two taps leaks into its neighbours, so extra taps are kept on both sides.
    constexpr int leakage_taps = 16;
    const double symbols = static_cast<double>(layout.prefix) / layout.oversampling;
    return { static_cast<int>(std::floor(-lead / layout.oversampling)) - leakage_taps,
             static_cast<int>(symbols) + 2 * leakage_taps };
}

} // namespace gr::aerocpm
