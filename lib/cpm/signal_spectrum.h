// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <array>

namespace gr::aerocpm {

//! A CPM's power density in equal bands from DC upward, as in a DFT. Each array's mean is one.
struct signal_spectrum {
    static constexpr std::size_t bands = 64;
    //! An error event is short, so its spectrum is flatter than the signal's, by this power.
    static constexpr float error_exponent = 0.7F;
    using densities = std::array<float, bands>;

    densities signal{};
    //! Of the difference between the signal and a decoder's estimate of it.
    densities error{};

    signal_spectrum() = default;
    explicit signal_spectrum(span<const cfloat> example);
};

} // namespace gr::aerocpm
