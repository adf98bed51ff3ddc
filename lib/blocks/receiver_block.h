// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/buffered_block.h"
#include "blocks/input_tags.h"
#include "blocks/probes.h"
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
    bool start() override
    {
        d_tags.start(*this);
        return buffered_block::start();
    }

    link_stats stats() const override
    {
        rethrow_failure();
        const std::lock_guard lock(d_mutex);
        return d_stats;
    }

    std::vector<burst_extent> take_bursts() override
    {
        const std::lock_guard lock(d_mutex);
        return std::exchange(d_bursts, {});
    }

protected:
    explicit receiver_block(stream_clock clock) : d_clock(std::move(clock)) {}

    //! Reads the time tags on the first input's next items, and counts the gaps that they show.
    void note_times(int count)
    {
        for (const gr::tag_t& tag : d_tags.take(*this, count))
            if (pmt::eq(tag.key, d_time_key) && d_clock.note(tag))
                ++d_overflows;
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
    input_tags d_tags;
    mutable std::mutex d_mutex;
    link_stats d_stats;
    std::vector<burst_extent> d_bursts;
    std::uint64_t d_overflows = 0;
};

} // namespace gr::aerocpm
