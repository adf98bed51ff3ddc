// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/sample_file.h"
#include "link/rate_advisor.h"
#include "util/burst_extent.h"

#include <gnuradio/aerocpm/api.h>

#include <tuple>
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

    //! The rungs that it may recommend, if there are frames. Call it before starting.
    virtual void set_ladder(const std::vector<rung>& /*ladder*/) {}

    //! When a sample was taken: its index, whole seconds, and their fraction.
    using capture_time = std::tuple<std::int64_t, std::uint64_t, double>;

    /*! The next run begins with these files, one for each antenna, and goes on with its inputs.
     *
     * It reads them as a file_reader does, or until an input ends. The inputs must give nothing
     * before that.
     */
    virtual void read_files(std::vector<sample_file> files, std::vector<capture_time> times) = 0;
    //! How many samples it has taken from each, and whether that is all. It waits for the latter.
    virtual std::pair<std::int64_t, bool> wait_for_files(double patience_s) = 0;
};

} // namespace gr::aerocpm
