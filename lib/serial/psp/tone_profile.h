// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/waveform.h"

#include <array>

namespace gr::aerocpm {

/*! Measures blindly how much each part of a window resembles a tone.
 *
 * A part's tone share is the share of its power that stays correlated over a few symbols. The share
 * is small for a CPM of random symbols. For a tone, which a run of fill (constant words) may be, it
 * equals the signal's share of the power.
 */
struct tone_profile {
    //! `window` is at the working rate. Its parts are about as long as a sync word.
    tone_profile(span<const cfloat> window, const waveform& shape);
    //! Measures instead the share of power that repeats after 16 symbols, as fill does.
    static tone_profile of_fill(span<const cfloat> window, const waveform& shape);

    //! The extreme tone shares of the parts that have the window's full power; 0 if there are none.
    float least_share = 0, most_share = 0;
    //! The middle of the part with the least share, in symbols from the window's middle.
    double most_modulated = 0;

private:
    //! The correlation's lags in samples, the longest last.
    using lag_list = std::array<std::size_t, 3>;

    tone_profile(span<const cfloat> window, const waveform& shape, const lag_list& lags);
};

//! The stretch of a window in which the frequency ranges most widely, as it does in a sync word.
struct widest_swing {
    widest_swing(span<const cfloat> window, std::size_t symbol_samples);

    float size = 0;       //!< The stretch's range of frequencies, in cycles per symbol.
    float usual_size = 0; //!< The mean range over all stretches.
    double middle = 0;    //!< The stretch's position, in symbols from the window's middle.
};

/*! True if a window mostly repeats one word of 8, 10, 12 or 16 bits.
 *
 * Such fill has only a few spectral lines, which some filter can turn into nearly any other
 * pattern. So fill can neither show echoes nor train an equaliser.
 */
bool is_mostly_fill(span<const cfloat> window, std::size_t symbol_samples);

} // namespace gr::aerocpm
