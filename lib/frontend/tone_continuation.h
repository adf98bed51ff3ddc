// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/frame_spectrum.h"
#include "frontend/peak_finder.h"

namespace gr::aerocpm {

/*! Continues a tone through the parts of a frame in which it is off.
 *
 * A tone that starts or stops within a frame splatters, and would need a wide notch for the whole
 * frame. With the continuation added the tone is steady, and a narrow notch removes both parts.
 */
class tone_continuation
{
public:
    explicit tone_continuation(std::size_t frame) : d_mixed(frame), d_gap(frame) {}

    //! If the peak is a keyed tone, adds its continuation to `added` and returns true.
    bool add(const cfloat* frame,
             frame_spectrum& spectrum,
             const spectral_peak& peak,
             span<cfloat> added);

private:
    std::size_t edge_near(std::size_t section, cfloat amplitude, bool rising) const;

    samples d_mixed; //!< The frame, mixed so that the tone is at zero frequency.
    samples d_gap;
};

} // namespace gr::aerocpm
