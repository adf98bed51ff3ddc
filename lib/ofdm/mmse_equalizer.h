// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/fft.h"

namespace gr::aerocpm {

/*! One-tap MMSE equaliser for a cyclic block of unit-power symbols, on one or more antennas.
 *
 * It gives unbiased samples and their noise variance, so the demodulator can treat the
 * result as an AWGN channel.
 */
class mmse_equalizer
{
public:
    explicit mmse_equalizer(std::size_t subcarriers);

    //! Adds one antenna's view of the block.
    void add(const cfloat* spectrum, const cfloat* response, float noise_variance);

    //! Takes out of what was added the part that is due to this spectrum of known symbols.
    void cancel(const cfloat* known);

    /*! Combines what was added, and starts the next block. Returns the noise variance.
     * \param power  of the symbols, less what was cancelled
     */
    float equalize(cfloat* spectrum, float power = 1);

private:
    volk::vector<float> d_matched; //!< sum of conj(H) Y / N0: real parts, then imaginary
    volk::vector<float> d_snr; //!< sum of |H|^2 / N0
    bool d_empty = true;
};

} // namespace gr::aerocpm
