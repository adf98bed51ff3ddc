// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/buffered_block.h"
#include "blocks/receiver_probe.h"
#include "blocks/stream_clock.h"

#include <gnuradio/aerocpm/link_stats.h>

#include <mutex>
#include <utility>

namespace gr::aerocpm {

//! What the framed and the unframed receiver share: the input's time, and their reports.
template <typename Interface>
class receiver_block : public Interface, public receiver_probe, public buffered_block<std::uint8_t>
{
public:
    link_stats stats() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_stats;
    }

    std::vector<burst_extent> take_bursts() override
    {
        const std::lock_guard lock(d_mutex);
        return std::exchange(d_bursts, {});
    }

protected:
    explicit receiver_block(double sample_rate) : d_clock(sample_rate) {}

    //! Reads the time tags on the first input's next items. One in mid-stream marks a gap.
    void note_times(int count)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, count, d_time_key);
        for (const gr::tag_t& tag : tags) {
            d_clock.note(tag);
            d_overflows += tag.offset > 0 ? 1 : 0;
        }
    }

    //! Makes them readable from any thread.
    void report(const link_stats& counters, const std::vector<burst_extent>& ended)
    {
        constexpr std::size_t most_bursts = 100'000; // for a caller that never takes them
        const std::lock_guard lock(d_mutex);
        d_stats = counters;
        d_stats.overflows = d_overflows;
        if (d_bursts.size() < most_bursts)
            d_bursts.insert(d_bursts.end(), ended.begin(), ended.end());
    }

    const pmt::pmt_t d_time_key = pmt::intern("rx_time");
    stream_clock d_clock;

private:
    mutable std::mutex d_mutex;
    link_stats d_stats;
    std::vector<burst_extent> d_bursts;
    std::uint64_t d_overflows = 0;
};

} // namespace gr::aerocpm
