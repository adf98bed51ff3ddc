// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/waveform.h"

#include <array>

namespace gr::aerocpm {

/*! How much each part of a window is like a tone, without knowing anything of its signal.
 *
 * A part's tone share is the share of its power that stays correlated over a few symbols. It is
 * small for a CPM of random symbols. For a tone, which a run of fill may be, it is the signal's
 * share of the power.
 */
struct tone_profile {
    //! The window is at the working rate. Its parts are about as long as a sync word.
    tone_profile(span<const cfloat> window, const waveform& shape);
    //! The same for the share that repeats after 16 symbols, as fill does.
    static tone_profile of_fill(span<const cfloat> window, const waveform& shape);

    //! Over the parts that have the window's full power; 0 if there are none.
    float least_share = 0, most_share = 0;
    //! The middle of the part with the least share, in symbols from the window's middle.
    double liveliest = 0;

private:
    //! In samples, the longest last.
    using lag_list = std::array<std::size_t, 3>;

    tone_profile(span<const cfloat> window, const waveform& shape, const lag_list& lags);
};

//! The stretch of a window in which the frequency ranges most widely, as it does in a sync word.
struct widest_swing {
    widest_swing(span<const cfloat> window, std::size_t symbol_samples);

    float size = 0;       //!< from its lowest frequency to its highest, in turns a symbol
    float usual_size = 0; //!< the mean of that over all stretches
    double middle = 0;    //!< in symbols from the window's middle
};

/*! Whether a window is mostly one word of 8, 10, 12 or 16 bits, over and over.
 *
 * Such fill has only a few spectral lines. Some filter turns those into nearly any other pattern,
 * so it can neither show echoes nor train an equaliser.
 */
bool is_mostly_fill(span<const cfloat> window, std::size_t symbol_samples);

} // namespace gr::aerocpm
