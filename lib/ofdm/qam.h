// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <cstdint>
#include <string>
#include <vector>

namespace gr::aerocpm {

/*! BPSK or square QAM of unit mean power, with Gray mapping.
 *
 * The first half of a symbol's bits choose its real part, and the second half its imaginary part.
 * Within each half, a first bit of 1 means positive, and each later 1 picks the inner half of the
 * remaining levels.
 */
class qam
{
public:
    //! `name` is "bpsk", "qpsk", "16qam" or "64qam".
    explicit qam(const std::string& name);

    std::size_t bits_per_symbol() const { return d_axes * d_axis_bits; }

    //! Maps bits, given one to a byte, to symbols.
    void map(const std::uint8_t* bits, span<cfloat> symbols) const;

    //! Writes the max-log LLRs of unbiased symbols. `noise` has one variance, or one per symbol.
    void demap(span<const cfloat> symbols, span<const float> noise, float* llrs) const;

    //! Replaces noisy symbols by their expected values, and returns their mean variance.
    float denoise(span<cfloat> symbols, float noise_variance) const;

private:
    template <int AxisBits>
    void demap_axes(span<const cfloat> symbols, span<const float> noise, float* llrs) const;

    std::size_t d_axes;
    int d_axis_bits;
    float d_unit;                //!< Half the distance between neighbouring levels.
    std::vector<float> d_levels; //!< An axis's levels, indexed by their bits.
};

} // namespace gr::aerocpm
