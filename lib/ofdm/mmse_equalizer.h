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
 */
struct mmse_equalizer {
    span<const antenna_view> antennas;
    span<cfloat> out;
    //! If not null, the soft symbols' spectrum. It is cancelled, and `out` estimates the remainder.
    const cfloat* known = nullptr;
    float power = 1; //!< The variance of the symbols about `known`, in each bin of their band.

    //! Equalises the `band` bins round DC. The others hold only skirts, and are not written.
    equalized equalize(std::size_t band) const;

    //! Applies the MMSE weights to the bins from `first` up to `end`. Returns the sum of their mean
    //! square errors, each relative to `power`.
    float weigh(std::size_t first, std::size_t end) const;
    //! As weigh(), for the `outer` bins round DC except the `inner` bins round DC.
    float weigh_between(std::size_t inner, std::size_t outer) const;
};

//! Maximal-ratio combining for symbols that are not spread. Writes unbiased subcarriers, and the
//! noise variance of each.
void combine_antennas(span<const antenna_view> antennas, span<cfloat> out, float* noise_variances);

} // namespace gr::aerocpm
