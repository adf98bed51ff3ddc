// SPDX-License-Identifier: GPL-3.0-or-later
//
// The loops that every received sample goes through first.
#pragma once

#include "util/span.h"
#include <gnuradio/aerocpm/sample_file.h>

namespace gr::aerocpm {

constexpr std::size_t sample_bytes(sample_format format)
{
    return format == sample_format::cf32 ? 8 : format == sample_format::cs16 ? 4 : 2;
}

//! The conditioner looks at the energy of groups of this many samples.
constexpr std::size_t energy_group = 16;

//! Copies, with zero for values that are not finite, above 1e9 or below 1e-12.
void sanitise(span<const cfloat> in, cfloat* out);

//! The energy of each group of samples in turn. `group` is a multiple of four.
void group_energies(const cfloat* x, std::size_t group, span<float> out);

//! Both of those in one pass, from any format, for whole energy groups. Floats may be in place.
void take_in(const void* raw, sample_format format, span<cfloat> out, float* energies);

} // namespace gr::aerocpm
