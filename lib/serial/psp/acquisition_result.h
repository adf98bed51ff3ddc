// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/channel_estimator.h"
#include "serial/common/window_source.h"

namespace gr::aerocpm {

//! Echoes make the envelope ripple, which gives a negative window_report::phase_error. Above this
//! Es/N0 (19 dB), a lock may have more of that ripple.
constexpr float rippled_esn0 = 80;

//! A signal's parameters at the start of one of its symbols.
struct acquisition_result {
    double position;
    double frequency; //!< In cycles per symbol.
    double h_scale;
    std::size_t parity;   //!< The number of that symbol's modulation index.
    float score;          //!< The detector's metric, which ranks hypotheses about the same window.
    double stretch = 0;   //!< The relative error in the symbol period.
    bool wanders = false; //!< True if the carrier needs a wider loop than a coherent one.

    //! The standard deviation of `stretch`. IRIG 106 allows a clock to be this far off.
    double stretch_deviation = 1e-3;

    std::size_t symbols = 0; //!< The length of the window that gave the following results.
    bool fits = false;
    //! True if the window's symbols rule out other frequencies, which a repeating pattern does not.
    bool is_distinct = false;
    float amplitude = 0, phase_error = 0, esn0 = 0;
    time_gate gate{};
    channel_state channel{};
    std::size_t antenna = 0; //!< The antenna to read while the channel is unknown.

    bool good() const { return fits && is_distinct; }
};

} // namespace gr::aerocpm
