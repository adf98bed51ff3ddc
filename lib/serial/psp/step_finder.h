// SPDX-License-Identifier: GPL-3.0-or-later
//
// Finds a step in the carrier's frequency, as Doppler correction makes. The caller must first call
// the demodulator's begin() and tune().
#pragma once

#include "serial/psp/window_demodulator.h"

#include <optional>

namespace gr::aerocpm {

//! Returns the frequency of a window whose timing is known, if a signal lies near the given one.
std::optional<double> find_frequency(window_demodulator& demodulator,
                                     const waveform& shape,
                                     placement window,
                                     float gain);

//! Returns the symbol between `first` and `last`, counted from the middle, where the step occurs.
double find_step(window_demodulator& demodulator, placement window, double first, double last);

} // namespace gr::aerocpm
