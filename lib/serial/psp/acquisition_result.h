// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/channel_estimator.h"
#include "serial/common/window_source.h"

namespace gr::aerocpm {

//! An echo makes the envelope ripple more than the residual shows, which gives a negative misfit.
//! From this Es/N0 (19 dB), more of that is allowed.
constexpr float rippled_esn0 = 80;

//! A signal's parameters at the start of one of its symbols.
struct acquisition_result {
    double position;
    double frequency; //!< in turns a symbol
    double h_scale;
    std::size_t parity; //!< which of the indices that symbol has
    float score; //!< the detector's metric, to compare with other hypotheses about the same window
    double stretch = 0;   //!< a symbol's length over the nominal one, less one
    bool wanders = false; //!< it needs a carrier loop that is wider than a coherent one

    //! The standard deviation of the stretch. IRIG 106 allows a clock to be this far off.
    double stretch_deviation = 1e-3;

    std::size_t symbols = 0; //!< of the window that the following were measured on
    bool fits = false;
    //! The window's symbols rule out other frequencies, which those of one pattern do not.
    bool is_distinct = false;
    float amplitude = 0, misfit = 0, esn0 = 0;
    time_gate gate{};
    channel_state channel{};
    std::size_t antenna = 0; //!< to read while the channel is not known

    bool good() const { return fits && is_distinct; }
};

} // namespace gr::aerocpm
