// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/spectrum_scanner.h"
#include "serial/ldpc/frame_demodulator.h"

namespace gr::aerocpm {

/*! Finds LDPC frames at the code's threshold, in one antenna's samples.
 *
 * The spectrum gives a rough frequency. The squared signal's lines give the exact frequency, the
 * clock and the timing. A correlation with the marker then gives the frame's position and form.
 */
class marker_search
{
public:
    //! The search stays within `band`, which the caller may change later.
    marker_search(const waveform& shape,
                  const ldpc_frame_format& format,
                  const pam_model& model,
                  const sample_history& history,
                  std::size_t antenna,
                  const search_band& band);

    //! Returns the frames that may cover `position`, the likeliest first. Reads from one frame
    //! before that position to half a frame after it.
    std::vector<frame_state> search(double position);
    void restart();

private:
    std::vector<double> frequencies_to_try(double position);
    std::vector<frame_state> find_markers(placement where);

    const waveform& d_shape;
    const ldpc_frame_format& d_format;
    const sample_history& d_history;
    std::size_t d_antenna, d_bits, d_turn = 0;
    const search_band& d_band;
    spectrum_scanner d_scanner;
    resampler d_source;
    line_finder d_lines;
};

} // namespace gr::aerocpm
