// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

namespace gr::aerocpm {

//! One antenna's spectrum of a block. Its response is the share `late` of the way to `later`.
struct antenna_view {
    const cfloat* spectrum;
    const cfloat* response;
    float precision; //!< one over the noise variance
    const cfloat* later;
    float late;

    static antenna_view still(const cfloat* spectrum, const cfloat* response, float noise_variance)
    {
        return { spectrum, response, 1 / noise_variance, response, 0 };
    }
};

struct equalized {
    float gain;           //!< makes the output unbiased; a caller's next pass applies it for free
    float noise_variance; //!< after that gain, so the demodulator can assume an AWGN channel
};

/*! One-tap MMSE equaliser for a cyclic block, combining the antennas on each subcarrier.
 * It may work in place.
 *
 * \param known  if given, the spectrum of the soft symbols. It is cancelled,
 *               and `out` estimates the rest.
 * \param power  of the symbols, less what is known
 * \param band   if not zero, the symbols' power lies in this many bins round DC, and `power` is
 *               that of those bins. The others only hold the skirts, and are left alone.
 */
equalized mmse_equalize(span<const antenna_view> antennas,
                        span<cfloat> out,
                        const cfloat* known = nullptr,
                        float power = 1,
                        std::size_t band = 0);

/*! The same for the `outer` bins round DC but for the `inner` ones, such as the skirts.
 * \return the sum of the shares of their power that stay unknown
 */
float weigh_between(span<const antenna_view> antennas,
                    span<cfloat> out,
                    const cfloat* known,
                    float power,
                    std::size_t inner,
                    std::size_t outer);

//! The same for the bins of `out` from `first` on.
float weigh_bins(span<const antenna_view> antennas,
                 span<cfloat> out,
                 std::size_t first,
                 const cfloat* known,
                 float power);

//! Unbiased subcarriers, each with its own noise variance, for symbols that are not spread.
void combine_antennas(span<const antenna_view> antennas, span<cfloat> out, float* noise_variances);

} // namespace gr::aerocpm
