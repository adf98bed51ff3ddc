// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/pam_model.h"
#include "serial/common/window_source.h"

#include <optional>

namespace gr::aerocpm {

/*! Blind estimation of frequency, clock and timing over a frame's length.
 *
 * Squaring the matched filter's output leaves a spectral line on each side of twice the carrier,
 * half the bit rate away. It finds them within 1/8 of the bit rate.
 */
class line_finder
{
public:
    line_finder(const pam_model& model, std::size_t frame_bits);

    //! The window, corrected. Its timing is right only up to whole bits.
    std::optional<placement> find(const window_source& source, placement where);

    //! The outputs for so many bits, and those half a bit later.
    const std::array<matched_outputs, 2>&
    match(const window_source& source, const placement& where, std::size_t bits);

private:
    const pam_model& d_model;
    std::size_t d_bits;
    fft d_forward;
    std::vector<cfloat> d_window;
    std::array<matched_outputs, 2> d_outputs;
    matched_outputs d_planes;
    std::array<std::vector<cfloat>, 2> d_lines; //!< the upper and the lower, for each pair of bits
    std::array<std::vector<float>, 2> d_strengths;
    source_scratch d_scratch;
};

} // namespace gr::aerocpm
