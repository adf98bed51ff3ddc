// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

//! The phase pulse q at the end of each sample interval. Its last value is 1/2.
std::vector<double> phase_pulse(const cpm_spec& spec);

} // namespace gr::aerocpm
