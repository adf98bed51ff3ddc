// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

namespace gr::aerocpm {

// These functions use vectorised polynomial approximations, accurate to 3e-6 rad.

//! out[n] = gain exp(j radians[n])
void unit_phasors(span<const float> radians, cfloat* out, float gain = 1);

//! out[n] = arg(x[n]), and 0 for 0.
void angles(span<const cfloat> x, float* out);

//! With r[n] = x[n] exp(-j radians[n]), sets across[n] = Im r[n] and returns the sum of r[n].
cfloat derotate(span<const cfloat> x, const float* radians, float* across);

} // namespace gr::aerocpm
