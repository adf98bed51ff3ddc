// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/rate_advisor.h"
#include "util/burst_extent.h"

#include <gnuradio/aerocpm/api.h>

#include <vector>

namespace gr::aerocpm {

class AEROCPM_API pattern_probe
{
public:
    virtual ~pattern_probe() = default;

    //! The payload that every frame starts with, if there are frames. A transmitter sends it, and a
    //! receiver counts bit errors against it. Call it before starting.
    virtual void set_test_pattern(const std::vector<std::uint8_t>& /*pattern*/) {}
};

class AEROCPM_API receiver_probe : public pattern_probe
{
public:
    //! The bursts that have ended since the last call.
    virtual std::vector<burst_extent> take_bursts() = 0;

#pragma once //! The rungs that it may recommend, if there are frames. Call it before starting.
    virtual void set_ladder(const std::vector<rung>& /*ladder*/) {}
};

} // namespace gr::aerocpm
