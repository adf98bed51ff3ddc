// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <array>

namespace gr::aerocpm {

//! A CPM's power density in equal bands from DC upward, as in a DFT. Each array's mean is one.
struct signal_spectrum {
    static constexpr std::size_t bands = 64;
    //! The error spectrum is modelled as the signal's raised to this power: error events are short,
    //! so their spectrum is flatter.
    static constexpr float error_exponent = 0.7F;
    using densities = std::array<float, bands>;

    densities signal{};
    //! The density of the difference between the signal and a decoder's estimate of it.
    densities error{};

    signal_spectrum() = default;
    explicit signal_spectrum(span<const cfloat> example);
};

} // namespace gr::aerocpm
