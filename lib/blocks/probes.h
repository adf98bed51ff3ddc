// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/sample_file.h"
#include "link/rate_advisor.h"
#include "util/burst_extent.h"

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/link_stats.h>

#include <optional>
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

    //! The counters, without the list of gaps.
    virtual link_stats totals() const = 0;

    /*! The counters at each second of signal time since the last call, which must first come before
     * the start. Each lists the gaps that have ended since the one before.
     *
     * \param with_rest  adds the counters as they are now
     */
    virtual std::vector<link_stats> take_seconds(bool with_rest) = 0;

    //! When the first sample was taken: whole seconds, and their fraction.
    using start_time = std::pair<std::uint64_t, double>;

    /*! The next run begins with these files, one for each antenna, and goes on with its inputs.
     *
     * It reads them as a file_reader does, or until an input ends. The inputs must give nothing
     * before that.
     */
    virtual void read_files(std::vector<sample_file> files, std::optional<start_time> start) = 0;
    //! How many samples it has taken from each, and whether that is all. It waits for the latter.
    virtual std::pair<std::int64_t, bool> wait_for_files(double patience_s) = 0;
};

//! The counters of a block that finds PCM frames.
struct frame_stats {
    std::uint64_t found = 0, lost = 0;
    std::uint64_t damaged = 0; //!< Found frames without a sync word, or from a failed block.
    std::uint64_t other_spacing =
        0; //!< Of the sync words in bits, if it is not the frames' length.
    bool inverted = false;
    std::uint64_t gap_count = 0; //!< Losses of frames from bits that the receiver took for good.
    double gap_s = 0;
};

class AEROCPM_API frame_probe
{
public:
    virtual ~frame_probe() = default;

    virtual frame_stats frame_counters() const = 0;
    //! Those that gap_count has counted since the last call. They have a time_s, and no start_s.
    virtual std::vector<signal_gap> take_gaps() = 0;
    //! The frames found and lost before this bit of the input.
    virtual std::pair<std::uint64_t, std::uint64_t> frames_until(std::uint64_t bit) const = 0;
};

} // namespace gr::aerocpm
