// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

namespace gr::aerocpm {

//! One antenna's spectrum of a block. The channel is interpolated between two estimates, as
//! response + late * (later - response).
struct antenna_view {
    const cfloat* spectrum;
    const cfloat* response;
    float precision; //!< The inverse of the noise variance.
    const cfloat* later;
    float late;

    static antenna_view still(const cfloat* spectrum, const cfloat* response, float noise_variance)
    {
        return { spectrum, response, 1 / noise_variance, response, 0 };
    }
};

struct equalized {
    float gain;           //!< The caller must multiply the output by this to remove its bias.
    float noise_variance; //!< The variance after `gain`, as if the channel were AWGN.
};

/*! One-tap MMSE equaliser for a cyclic block, which combines the antennas on each subcarrier
 * (Falconer, Ariyavisitakul, Benyamin-Seeyar and Eidson 2002, "Frequency domain equalization for
 * single-carrier broadband wireless systems"). May work in place.
 *
 * \param known  if not null, the spectrum of the soft symbols. It is cancelled, and `out`
 *               estimates the remainder.
 * \param power  the variance of the symbols about `known`
 * \param band   if not zero, only this many bins round DC are equalised, and `power` is their
 *               power. The other bins hold only spectral skirts, and are not written.
 */
equalized mmse_equalize(span<const antenna_view> antennas,
                        span<cfloat> out,
                        const cfloat* known = nullptr,
                        float power = 1,
                        std::size_t band = 0);

//! Applies the MMSE weights to the `outer` bins round DC, except the `inner` bins round DC. Returns
//! the sum of those bins' mean square errors, each relative to `power`.
float weigh_between(span<const antenna_view> antennas,
                    span<cfloat> out,
                    const cfloat* known,
                    float power,
                    std::size_t inner,
                    std::size_t outer);

//! As weigh_between(), for the bins of `out` from index `first` on.
float weigh_bins(span<const antenna_view> antennas,
                 span<cfloat> out,
                 std::size_t first,
                 const cfloat* known,
                 float power);

//! Maximal-ratio combining for symbols that are not spread. Writes unbiased subcarriers, and the
//! noise variance of each.
void combine_antennas(span<const antenna_view> antennas, span<cfloat> out, float* noise_variances);

} // namespace gr::aerocpm
