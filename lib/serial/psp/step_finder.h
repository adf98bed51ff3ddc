// SPDX-License-Identifier: GPL-3.0-or-later
//
// A step in the carrier's frequency, as Doppler correction makes it. The demodulator must have
// begun a window, and its detector must be tuned.
#pragma once

#include "serial/psp/window_demodulator.h"

#include <optional>

namespace gr::aerocpm {

//! The frequency of a window whose timing is known, if the signal is anywhere near the given one.
std::optional<double> find_frequency(window_demodulator& demodulator,
                                     const waveform& shape,
                                     placement window,
                                     float gain);

//! Where between two symbols, counted from its middle, the window's frequency has its step.
double find_step(window_demodulator& demodulator, placement window, double first, double last);

} // namespace gr::aerocpm
