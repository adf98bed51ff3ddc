// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

namespace gr::aerocpm {

//! Where a window of symbols is estimated to lie in the stream and in the band.
struct placement {
    double position;  //!< The stream position of the window's middle, in samples.
    double step;      //!< Samples from one symbol to the next; negative to read backwards.
    double frequency; //!< The frequency at the middle, in cycles per nominal symbol.
    double drift = 0; //!< The change of the frequency per symbol.

    //! The frequency was lower by `step_size` before symbol `step_symbol`, counted from the middle.
    //! The demodulator undoes this step; a window_source ignores it.
    double step_symbol = 0, step_size = 0;
};

//! The stream positions that belong to a burst. Samples outside count as zeros.
struct time_gate {
    double from = -HUGE_VAL, to = HUGE_VAL;
};

/*! The detector's input: windows of samples at zero frequency and at the working rate.
 *
 * A resampler makes the windows from one antenna. The adaptive equaliser reads from resamplers.
 */
class window_source
{
public:
    virtual ~window_source() = default;

    //! Several threads may read at once.
    virtual void read(const placement& where, span<cfloat> out) const = 0;
};

} // namespace gr::aerocpm
