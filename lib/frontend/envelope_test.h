// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/frame_spectrum.h"
#include "frontend/peak_finder.h"

namespace gr::aerocpm {

/*! Tells an interferer from a constant-envelope signal's own spectral line.
 *
 * Runs of equal bits, preambles and integer indices all make lines. But a foreign tone beats with
 * the rest of the signal, so that the envelope ripples, and a line of its own does not.
 */
class envelope_test
{
public:
    //! A peak is `alone` if there is only noise with it, so that it could be either.
    enum class verdict { own, alone, foreign };

    envelope_test(const wanted_signal& wanted, const frame_spectrum& spectrum);

    //! In cells, how far round a peak it looks.
    std::ptrdiff_t reach() const { return d_reach; }

    /*! \param gains  that remove what is already known to be foreign
     *  \param noise  the power of the noise in a cell
     *  \param is_known  it has been found foreign before */
    verdict judge(frame_spectrum& spectrum,
                  span<const float> gains,
                  const spectral_peak& peak,
                  float noise,
                  bool is_known,
                  bool is_strongest);

private:
    float band_weight(std::ptrdiff_t distance) const;

    std::ptrdiff_t d_reach;
    bool d_takes_all; //!< that reach is the whole spectrum, which then needs no filter
    bool d_may_be_fill;
    fft d_inverse;
    std::size_t d_lag;
    samples d_line, d_rest;
    std::vector<float> d_window_energies; //!< by section
};

} // namespace gr::aerocpm
