// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/block_layout.h"
#include "framed/sync/delay_profile.h"

#include <cmath>
#include <memory>

namespace gr::aerocpm {

/*! The channel at one pilot.
 *
 * Delay and phase are counted from `position` and `phase`, which are chosen to make the
 * response as like the previous one as possible. Everything can then be interpolated
 * linearly between two pilots, whatever the carrier and clock offsets.
 */
struct channel_estimate {
    double position = 0;     //!< of the pilot's body, in samples
    double phase = 0;        //!< at the middle of the body, in turns, not wrapped
    double lead = 0;         //!< how far before a body its FFT window is best started
    double cfo = 0;          //!< turns a sample
    double clock_offset = 0; //!< received samples for each one sent, less one
    bool present = false;    //!< there was a pilot
    bool coherent = false;   //!< and it resembled the one before
    std::vector<impulse_response> antennas;
    std::vector<cfloat> dc; //!< of the front end
    //! Set in place of `antennas` if those are left to a deferred_estimator, which weighs the taps
    //! by these.
    std::shared_ptr<const std::vector<delay_profile>> profiles;

    //! Of all antennas combined, within the pilots' band.
    double snr() const
    {
        double total = 0;
        for (const impulse_response& antenna : antennas)
            total += antenna.power / antenna.noise;
        return total;
    }
    //! Bits for each symbol, if the channel were flat.
    double capacity() const { return std::log2(1 + snr()); }

    //! The first sample of the pilot's FFT window.
    std::int64_t window() const { return std::llround(position - lead); }
    //! How many samples before the body that one is.
    double lead_of(std::int64_t sample) const { return position - static_cast<double>(sample); }
    //! The carrier's, in turns.
    double phase_at(std::int64_t sample, const block_layout& layout) const
    {
        return phase - cfo * (lead_of(sample) + static_cast<double>(layout.pilot_body()) / 2);
    }
};

//! The delays that FFT windows with that lead take in.
inline delay_range echo_range(const block_layout& layout, double lead)
{
    // Taps kept on both sides of the prefix, for the leakage of paths between taps.
    constexpr int leakage_taps = 16;
    const double symbols = static_cast<double>(layout.prefix) / layout.oversampling;
    return { static_cast<int>(std::floor(-lead / layout.oversampling)) - leakage_taps,
             static_cast<int>(symbols) + 2 * leakage_taps };
}

} // namespace gr::aerocpm
