// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/channel_tracker.h"

#include <array>

namespace gr::aerocpm {

/*! Finds dips between two pilots: spans where the received power is far below the pilots' level.
 *
 * A rotor blade's shadow can begin and end between pilots. The decoder tolerates many more weak
 * symbols if their LLRs are scaled down than if it takes them for full-strength signal.
 */
class dip_finder
{
public:
    struct dip {
        std::int64_t start, end; //!< Sample indices in the stream.
        float gain;              //!< The amplitude relative to the assumed channel's, from 0 to 1.
    };
    //! A pilot as it was measured, and the estimate that the equaliser uses in its place.
    struct pilot {
        const channel_estimate &measured, &assumed;
    };

    explicit dip_finder(const block_layout& layout) : d_layout(layout) {}

    const std::vector<dip>& find(const sample_page& received, pilot opening, pilot closing);

private:
    static constexpr std::size_t intervals = 64, levels = 3;

    float
    floor_at(const sample_page& received, const channel_estimate& at, std::size_t antenna) const;
    std::array<std::uint8_t, intervals> likeliest_levels(float length) const;

    block_layout d_layout;
    //! Each interval's measured power and expected signal power, summed over the antennas in units
    //! of each antenna's noise.
    std::array<float, intervals> d_power{}, d_signal{};
    float d_floor = 0;
    std::vector<dip> d_dips;
};

} // namespace gr::aerocpm
