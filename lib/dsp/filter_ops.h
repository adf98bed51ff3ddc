// SPDX-License-Identifier: GPL-3.0-or-later
//
// Vectorised filters: matrix products, polyphase resampling and FIR filtering.
#pragma once

#include "util/span.h"

#include <volk/volk_alloc.hh>

#include <cmath>

namespace gr::aerocpm {

inline double sinc(double x) { return x == 0 ? 1 : std::sin(pi * x) / (pi * x); }

//! Returns sinc(t) under a Kaiser window that ends at t = +-`half_length`.
inline double kaiser_sinc(double t, double half_length, double beta)
{
    const double edge = t / half_length;
    return sinc(t) * std::cyl_bessel_i(0, beta * std::sqrt(1 - edge * edge)) /
           std::cyl_bessel_i(0, beta);
}

//! transform_vectors() computes its outputs in groups of this size.
constexpr std::size_t matrix_group = 8;

/*! Multiplies each vector of `inputs` values by a matrix, and gives `outputs` values for it.
 *
 * \param matrix  has a row for each input, padded to a multiple of matrix_group
 * \param out     must have room for matrix_group extra values
 */
void transform_vectors(
    span<const float> x, std::size_t inputs, const float* matrix, std::size_t outputs, float* out);

//! A bank of fractional-delay filters. Each tap is stored twice, once for I and once for Q.
struct polyphase_filter {
    std::size_t phases, taps; //!< `taps` is a multiple of 4.
    volk::vector<float> table;
};

//! out[n] is the filter's output for the samples from in[start + n step] on.
void resample(
    const cfloat* in, const polyphase_filter& filter, double start, double step, span<cfloat> out);

//! add_filtered() is fastest on whole groups of this many outputs.
constexpr std::size_t filter_group = 32;

//! out[n] += factor * sum over k of taps[k] * in[n + k]
void add_filtered(const cfloat* in, span<const float> taps, cfloat factor, span<cfloat> out);

} // namespace gr::aerocpm
