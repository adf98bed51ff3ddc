// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/wanted_signal.h"
#include <vector>

namespace gr::aerocpm {

//! Cells of a spectrum that stand above their surroundings. The indices wrap round the spectrum.
struct spectral_peak {
    std::ptrdiff_t first, end, top;
    float excess; //!< The cells' total power above the floor.
};

/*! Finds narrowband interferers, with a constant false alarm rate (CFAR).
 *
 * The floor is a sliding median, so it follows the wanted signal's spectrum and the noise's. A peak
 * starts from a cell far above the floor, and takes in its skirts.
 */
class peak_finder
{
public:
    peak_finder(const wanted_signal& wanted, std::size_t cells);

    //! Returns the peaks, strongest first. `caution` multiplies the threshold. `power` must stay
    //! valid until the next call.
    std::vector<spectral_peak> find(span<const float> power, float caution = 1);

    //! Multiplies the gains by the peak's Wiener weights: the floor over the power.
    void notch(const spectral_peak& peak, span<float> gains);

    //! Returns the noise power in a cell, as the spectrum's lower quartile within `reach` cells.
    float noise_near(std::ptrdiff_t cell, std::ptrdiff_t reach) const;

    //! Returns the median power of the cells around this one.
    float floor_at(std::ptrdiff_t cell);

private:
    bool was_peak(std::ptrdiff_t cell) const;
    bool may_hold_peak(std::ptrdiff_t block, float ratio) const;
    std::ptrdiff_t skirt_end(std::ptrdiff_t from, std::ptrdiff_t direction, std::ptrdiff_t limit);
    void drop_harmless_and_own(std::vector<spectral_peak>& peaks);
    double power_in_band(const std::vector<spectral_peak>& peaks);
    std::ptrdiff_t block_of(std::ptrdiff_t cell) const
    {
        return (cell & static_cast<std::ptrdiff_t>(d_power.size() - 1)) / d_block;
    }

    wanted_signal d_wanted;
    std::ptrdiff_t d_block;        //!< Cells in a block.
    std::ptrdiff_t d_median_reach; //!< Blocks on each side that the median covers.
    span<const float> d_power;
    //! One for each block. A floor is negative until it is computed.
    std::vector<float> d_means, d_floors;
    std::vector<float> d_wrapped; //!< The means, extended circularly by d_median_reach at each end.
    std::vector<float> d_sorted;
    std::vector<spectral_peak> d_before; //!< The peaks of the latest recent frame that had any.
    int d_frames_without = 0;
};

} // namespace gr::aerocpm
