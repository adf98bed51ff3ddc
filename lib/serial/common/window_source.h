// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <cstdint>

namespace gr::aerocpm {

//! Where a window of symbols is estimated to lie in the stream and in the band.
struct placement {
    double position;  //!< in the stream, of the window's middle
    double step;      //!< samples from one symbol to the next; negative to read backwards
    double frequency; //!< at the middle, in turns for each symbol's nominal length
    double drift = 0; //!< of that, from one symbol to the next

    //! The frequency was lower by `step_size` before this symbol, counted from the middle. That is
    //! for the demodulator to undo; a source ignores it.
    double step_symbol = 0, step_size = 0;
};

//! The part of the stream that belongs to a burst. What lies outside counts as zeros.
struct time_gate {
    double from = -HUGE_VAL, to = HUGE_VAL;
};

//! A reading thread's own buffers.
struct source_scratch {
    std::vector<cfloat> mixed, branch;
    samples block, spectrum, sum;
};

/*! What the detector reads from: windows at zero frequency and at the working samples a symbol.
 *
 * A resampler makes them from one antenna. The adaptive equaliser reads from resamplers.
 */
class window_source
{
public:
    virtual ~window_source() = default;

    //! How far beyond a window's last sample it reads.
    virtual std::int64_t margin() const = 0;

    //! The noise in a working sample, over that behind a brick-wall filter.
    virtual float noise_share() const = 0;

    //! Several threads may read at once.
    virtual void read(const placement& where, span<cfloat> out, source_scratch& scratch) const = 0;
};

} // namespace gr::aerocpm
