// SPDX-License-Identifier: GPL-3.0-or-later
//
// Finds where bursts begin and end, from the symbols' powers alone. This needs about 8 dB of SNR.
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

//! Returns the first run that stands clear of silence and noise, or all symbols if none does.
symbol_run first_burst(span<const float> powers);

//! Returns the first run in which the power has dropped from `signal` to `noise`.
std::optional<symbol_run> first_gap(span<const float> powers, float signal, float noise);

} // namespace gr::aerocpm
