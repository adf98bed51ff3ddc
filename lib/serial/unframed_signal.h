// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/wanted_signal.h"
#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

//! Describes an unframed waveform to the conditioner and the search.
wanted_signal wanted_signal_of(const unframed_spec& spec);

} // namespace gr::aerocpm
