// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"
#include <cstdint>

namespace gr::aerocpm {

//! Where a window of symbols is estimated to lie in the stream and in the band.
struct placement {
    double position;  //!< in the stream, of the window's middle
    double step;      //!< samples from one symbol to the next; negative to read backwards
    double frequency; //!< at the middle, in turns for each symbol's nominal length
    double drift = 0; //!< of that, from one symbol to the next
};

/*! What the detector reads from: windows at zero frequency and at the working samples a symbol.
 *
 * A resampler makes them from one antenna. An equaliser or a diversity combiner is another source,
 * which reads from resamplers.
 */
class window_source
{
public:
    virtual ~window_source() = default;

    //! How far beyond a window's last sample it reads.
    virtual std::int64_t margin() const = 0;

    //! The noise in a working sample, over that behind a brick-wall filter.
    virtual float noise_share() const = 0;

    //! Fills `out`, after taking out the DC offset. Several threads may read at once.
    virtual void read(const placement& where,
                      cfloat dc,
                      span<cfloat> out,
                      std::vector<cfloat>& scratch) const = 0;
};

} // namespace gr::aerocpm
