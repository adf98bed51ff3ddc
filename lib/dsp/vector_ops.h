// SPDX-License-Identifier: GPL-3.0-or-later
//
// The per-sample loops that VOLK has no kernel for.
#pragma once

#include "util/span.h"

#include <cstdint>
#include <vector>

namespace gr::aerocpm {

inline span<const float> as_floats(span<const cfloat> x)
{
    return { iq_values(x.data()), 2 * x.size() };
}

float mean_magnitude(span<const float> x);
cfloat sum(span<const cfloat> x);
//! Returns the mean, or zero for no samples.
inline cfloat mean(span<const cfloat> x)
{
    return x.empty() ? 0 : sum(x) / static_cast<float>(x.size());
}
float energy(span<const cfloat> x);

//! The sum of |x[n] + x[n + 1]|^2.
float energy_of_sums(span<const cfloat> x);
//! The sum of a[n] conj(b[n]).
cfloat correlate(span<const cfloat> a, const cfloat* b);

//! powers[n] = kept * powers[n] + taken * |x[n]|^2
void average_powers(span<const cfloat> x, float kept, float taken, float* powers);

//! The largest squared magnitude.
float peak_power(span<const cfloat> x);

//! Gives each group of samples zero mean and unit power, or makes it zero if it is constant.
void standardise(span<const cfloat> in, std::size_t group, cfloat* out);

//! out[n] = gain * a[n] * conj(b[n]). May work in place.
void multiply_conjugate(span<const cfloat> a, const cfloat* b, float gain, cfloat* out);

/*! The butterfly that converts between a real DFT and a complex DFT of half its size.
 *
 * With y = conj(x[size - k]), out[k] = gain * (x[k] + y + t[k] * (x[k] - y)) for k from 0 to size.
 * `twiddles` holds the first size / 2 values of t. The rest follow from t[size / 2] = -1 and
 * t[size - k] = conj(t[k]).
 */
void combine_mirrored(const cfloat* x, span<const cfloat> twiddles, float gain, cfloat* out);

//! out[n] = x[n] * weights[n]. May work in place. VOLK's kernel is avoided because its Orc version
//! can leave the thread flushing subnormal numbers to zero.
void weigh(const cfloat* x, span<const float> weights, cfloat* out);

//! out[n] = x[n] * (offset + slope * weights[n / 4])
void weigh_fours(
    const cfloat* x, span<const float> weights, float offset, float slope, cfloat* out);

//! Rounds x * scale to an integer and clips it to +-limit. NaN becomes zero.
void quantise(span<const float> x, float scale, float limit, span<std::int16_t> out);

//! Scales down each vector of `dimensions` values whose Euclidean norm exceeds `limit`. Returns `x`
//! itself, or a view of `scratch`.
span<const float> limit_lengths(span<const float> x,
                                std::size_t dimensions,
                                float limit,
                                std::vector<float>& scratch);

//! out[n] = (in[n] - dc) * start * exp(j 2 pi n turns_per_item). May work in place.
void mix(span<const cfloat> in, cfloat dc, cfloat start, double turns_per_item, cfloat* out);

//! out[n] = a[n] * weight_a + b[n] * weight_b. May work in place.
void blend(span<const cfloat> a, float weight_a, const cfloat* b, float weight_b, cfloat* out);

inline void scale(span<const cfloat> x, float gain, cfloat* out)
{
    blend(x, gain, x.data(), 0, out);
}

} // namespace gr::aerocpm
