// SPDX-License-Identifier: GPL-3.0-or-later
//
// The first loops that every received sample goes through: conversion, sanitising and energy.
#pragma once

#include "util/span.h"
#include <gnuradio/aerocpm/sample_file.h>

namespace gr::aerocpm {

constexpr std::size_t sample_bytes(sample_format format)
{
    return format == sample_format::cf32 ? 8 : format == sample_format::cs16 ? 4 : 2;
}

//! The conditioner measures energy in groups of this many samples.
constexpr std::size_t energy_group = 16;

//! Copies samples, and zeroes any I or Q that is NaN or whose magnitude is outside 1e-12 to 1e9.
void sanitise(span<const cfloat> in, cfloat* out);
//! Does the same for samples of any format.
void sanitise(const void* raw, sample_format format, span<cfloat> out);

//! Writes the energy of each run of `group` samples. `group` is a multiple of four.
void group_energies(const cfloat* x, std::size_t group, span<float> out);

//! Converts raw samples, sanitises them and measures each energy_group, all in one pass. `out`
//! holds whole groups, and may be `raw` if the format is cf32.
void take_in(const void* raw, sample_format format, span<cfloat> out, float* energies);

} // namespace gr::aerocpm
