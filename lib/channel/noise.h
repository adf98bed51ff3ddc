// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/random.h"

namespace gr::aerocpm {

//! A circular Gaussian value of unit power.
cfloat gaussian(splitmix64& random);

//! Adds circular Gaussian noise of the given power.
void add_noise(span<cfloat> signal, double power, splitmix64& random);

} // namespace gr::aerocpm
