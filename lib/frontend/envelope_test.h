// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/frame_spectrum.h"
#include "frontend/peak_finder.h"

namespace gr::aerocpm {

/*! Tells an interferer from a constant-envelope signal's own spectral line.
 *
 * Runs of equal bits, preambles and integer indices all make lines. But a foreign tone beats with
 * the rest of the signal, so that the envelope ripples, whereas the signal's own line leaves the
 * envelope constant.
 */
class envelope_test
{
public:
    //! A peak is `alone` if only noise accompanies it, so that the test cannot decide.
    enum class verdict { own, alone, foreign };

    envelope_test(const wanted_signal& wanted, const frame_spectrum& spectrum);

    //! Returns the number of cells on each side of a peak that the test examines.
    std::ptrdiff_t reach() const { return d_reach; }

    /*! \param gains  each cell's gain, which removes the interferers that are known already
     *  \param noise  the power of the noise in a cell
     *  \param needs_proof  true if the peak may be fill, and was not found foreign before */
    verdict judge(frame_spectrum& spectrum,
                  span<const float> gains,
                  const spectral_peak& peak,
                  float noise,
                  bool needs_proof,
                  bool is_strongest);

private:
    float band_weight(std::ptrdiff_t distance) const;

    std::ptrdiff_t d_reach;
    bool d_takes_all; //!< True if d_reach covers the whole spectrum, so no filter is needed.
    fft d_inverse;
    std::size_t d_lag;
    samples d_line, d_rest;
    std::vector<float> d_window_energies; //!< The window's energy in each section.
};

} // namespace gr::aerocpm
