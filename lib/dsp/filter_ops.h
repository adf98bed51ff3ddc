// SPDX-License-Identifier: GPL-3.0-or-later
//
// The loops that filter: each output is a weighted sum of several inputs.
#pragma once

#include "util/span.h"

#include <volk/volk_alloc.hh>

#include <cmath>

namespace gr::aerocpm {

inline double sinc(double x) { return x == 0 ? 1 : std::sin(pi * x) / (pi * x); }

//! A low-pass filter's response at time `t`, under a Kaiser window that ends at +-`half_length`.
inline double kaiser_sinc(double t, double half_length, double beta)
{
    const double edge = t / half_length;
    return sinc(t) * std::cyl_bessel_i(0, beta * std::sqrt(1 - edge * edge)) /
           std::cyl_bessel_i(0, beta);
}

//! Outputs of transform_vectors come in groups of this many.
constexpr std::size_t matrix_group = 8;

/*! Multiplies each vector of `inputs` values by a matrix, and gives `outputs` values for it.
 *
 * \param matrix  a row for each input, padded to whole groups
 * \param out     must have room for a group more
 */
void transform_vectors(
    span<const float> x, std::size_t inputs, const float* matrix, std::size_t outputs, float* out);

//! A filter for each of several fractions of a sample's delay. Each tap is there twice.
struct polyphase_filter {
    std::size_t phases, taps; //!< the taps are a multiple of 4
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
