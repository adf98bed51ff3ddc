// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/specs.h>

#include <functional>

namespace gr::aerocpm {

//! Returns the phase pulse q(t), which goes from 0 at t = 0 to 1/2 at t = pulse_length symbols.
std::function<double(double)> phase_function(const cpm_spec& spec);

//! Returns the phase pulse at the end of each sample interval. The last value is 1/2.
std::vector<double> phase_pulse(const cpm_spec& spec);

} // namespace gr::aerocpm
