// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/channel_tracker.h"

#include <array>

namespace gr::aerocpm {

/*! Finds where the signal between two pilots is much weaker than they suggest, from its power.
 *
 * A blade's shadow begins and ends between pilots, or falls between them whole. The decoder
 * tolerates far more symbols that it knows to be noise than ones that it takes for signal.
 */
class dip_finder
{
public:
    struct dip {
        std::int64_t start, end; //!< stream indices
        float gain;              //!< the amplitude over the one assumed; 0 if nothing is left
    };
    //! A pilot as it was measured, and the estimate that the equaliser uses in its place.
    struct pilot {
        const channel_estimate &measured, &assumed;
    };

    explicit dip_finder(const block_layout& layout) : d_layout(layout) {}

    const std::vector<dip>& find(const sample_page& received, pilot opening, pilot closing);

private:
    static constexpr std::size_t stretches = 64, levels = 3;

    float
    floor_at(const sample_page& received, const channel_estimate& at, std::size_t antenna) const;
    std::array<std::uint8_t, stretches> likeliest_levels(float length) const;

    block_layout d_layout;
    //! Summed over the antennas, each in units of its noise.
    std::array<float, stretches> d_power{}, d_signal{};
    float d_floor = 0;
    std::vector<dip> d_dips;
};

} // namespace gr::aerocpm
