// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/burst_extent.h"

#include <gnuradio/aerocpm/api.h>

#include <vector>

namespace gr::aerocpm {

//! What `aerocpm rx` needs of a receiver block beyond its public interface.
class AEROCPM_API receiver_probe
{
public:
    virtual ~receiver_probe() = default;

    //! The bursts that have ended since the last call.
    virtual std::vector<burst_extent> take_bursts() = 0;

    //! Counts bit errors against a payload that every frame starts with, if there are frames.
    //! Call it before starting.
    virtual void set_test_pattern(const std::vector<std::uint8_t>& /*pattern*/) {}
};

} // namespace gr::aerocpm
