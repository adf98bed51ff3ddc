// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/wanted_signal.h"
#include <vector>

namespace gr::aerocpm {

/*! An adaptive channel filter, which rejects the neighbours of a signal whose place is known.
 *
 * On each side, the filter finds the spectral valley between the wanted signal and the strongest
 * signal outside the channel, and applies Wiener weights beyond that valley. The passband is thus
 * as wide as the neighbours allow, and without neighbours the filter does nothing.
 */
class channel_filter
{
public:
    channel_filter(const wanted_signal& wanted, std::size_t cells);

    //! Multiplies each cell's gain by the filter's. Returns whether there is a neighbour.
    bool weigh(span<const float> power, span<float> gains);

private:
    //! The wanted signal's centre, in blocks from zero frequency, and its typical power in a cell.
    struct core {
        std::ptrdiff_t centre;
        float level;
    };

    core find_core();
    bool
    weigh_side(span<const float> power, span<float> gains, std::ptrdiff_t side, const core& wanted);

    bool d_fades;           //!< True if multipath may put deep valleys into the wanted signal.
    std::ptrdiff_t d_block; //!< Cells in a block.
    // The largest carrier offset, half the core's width and half the bandwidth, all in blocks.
    std::ptrdiff_t d_offset, d_core, d_edge;
    std::vector<float> d_means, d_sorted;
};

} // namespace gr::aerocpm
