// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "serial/common/pam_model.h"
#include "serial/common/window_source.h"

#include <optional>

namespace gr::aerocpm {

/*! Blind estimation of frequency, clock and timing over a frame's length.
 *
 * Squaring the matched filter's output leaves two spectral lines, half the bit rate to each side of
 * twice the carrier offset. The offset may be up to 1/8 of the bit rate.
 */
class line_finder
{
public:
    line_finder(const pam_model& model, std::size_t frame_bits);

    //! Returns the corrected window, whose timing is right only modulo one bit.
    std::optional<placement> find(const window_source& source, placement where);

    //! Returns the matched filters' outputs for `bits` bits, on time and half a bit later.
    const std::array<matched_outputs, 2>&
    match(const window_source& source, const placement& where, std::size_t bits);

private:
    const pam_model& d_model;
    std::size_t d_bits;
    fft d_forward;
    std::vector<cfloat> d_window;
    std::array<matched_outputs, 2> d_outputs;
    std::array<std::vector<cfloat>, 2> d_lines; //!< The upper and lower line, per pair of bits.
    std::array<std::vector<float>, 2> d_strengths;
};

} // namespace gr::aerocpm
