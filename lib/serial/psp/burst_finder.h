// SPDX-License-Identifier: GPL-3.0-or-later
//
// Where bursts begin and end, from the power of each symbol alone. It needs an SNR of about 8 dB.
#pragma once

#include "util/span.h"

#include <optional>
#include <vector>

namespace gr::aerocpm {

struct symbol_run {
    std::size_t first, end;

    std::size_t size() const { return end - first; }
};

std::vector<float> symbol_powers(span<const cfloat> window, std::size_t symbol_samples);

//! The first run that stands clear of silence and of the noise. Without any contrast, it is all.
symbol_run first_burst(span<const float> powers);

//! The first run in which a signal of this power has given way to noise of that one.
std::optional<symbol_run> first_gap(span<const float> powers, float signal, float noise);

} // namespace gr::aerocpm
