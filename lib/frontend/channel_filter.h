// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/wanted_signal.h"
#include <vector>

namespace gr::aerocpm {

/*! An adaptive channel filter, which rejects the neighbours of a signal whose place is known.
 *
 * On each side it looks for the valley in the spectrum between the wanted signal and whatever is
 * strongest outside the channel. Beyond the valley it gives Wiener weights. So it is as wide as the
 * neighbours allow, and without any it does nothing.
 */
class channel_filter
{
public:
    channel_filter(const wanted_signal& wanted, std::size_t cells);

    //! Multiplies the gains by its own. Returns whether there is a neighbour.
    bool weigh(span<const float> power, span<float> gains);

private:
    //! The wanted signal, in blocks from zero frequency, and the power of a typical block of it.
    struct core {
        std::ptrdiff_t centre;
        float level;
    };

    core find_core();
    bool
    weigh_side(span<const float> power, span<float> gains, std::ptrdiff_t side, const core& wanted);

    bool d_fades;           //!< the wanted signal may have deep valleys of its own
    std::ptrdiff_t d_block; //!< cells
    // In blocks: how far the wanted signal's centre may be from zero, and its core and its
    // bandwidth from that centre.
    std::ptrdiff_t d_offset, d_core, d_edge;
    std::vector<float> d_means, d_sorted;
};

} // namespace gr::aerocpm
