// SPDX-License-Identifier: GPL-3.0-or-later
//
// The propagation models. Parking, taxi, arrival and en-route follow Haas 2002, "Aeronautical
// channel modeling". Three-ray follows Rice, Davis and Bettweiser 2004, "Wideband channel model for
// aeronautical telemetry". docs/channels.md gives the parameters, and says which are unconfirmed.
#pragma once

#include "util/random.h"

#include <gnuradio/aerocpm/specs.h>

#include <string>
#include <vector>

namespace gr::aerocpm {

struct path {
    double delay_s;
    cfloat gain;
    double doppler;      //!< The Doppler shift, as a fraction of the largest.
    double shift_hz = 0; //!< A further frequency shift.
};

//! One realisation of a model. The direct path, if there is one, comes first.
struct multipath {
    std::vector<path> paths;
    double speed_m_s = 0;
    bool unit_power = false; //!< If true, the in-band power gain is to be normalised to one.
};

enum class scatter_gains {
    equal,   //!< Haas's form, for a moving channel: turning phases cause the fading.
    gaussian //!< Wylie and Green's form, for a fresh draw in each block.
};

std::vector<std::string> channel_models();

multipath draw_multipath(const std::string& model, scatter_gains gains, splitmix64& random);

//! Applies the settings of the three-ray model to a draw of it. Throws for any other model.
void place_notch(const channel_spec& spec, multipath& channel);

//! The response at `response.size()` frequencies across the band, in FFT order.
void frequency_response(const multipath& channel, double bandwidth_hz, span<cfloat> response);

} // namespace gr::aerocpm
