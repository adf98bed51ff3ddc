// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/specs.h>

#include <functional>

namespace gr::aerocpm {

//! The phase pulse q over time in symbols: 0 up to time 0, and 1/2 from pulse_length on.
std::function<double(double)> phase_function(const cpm_spec& spec);

//! q at the end of each sample interval. Its last value is 1/2.
std::vector<double> phase_pulse(const cpm_spec& spec);

} // namespace gr::aerocpm
