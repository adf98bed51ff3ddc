// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/gap_ledger.h"

#include <mutex>
#include <utility>

namespace gr::aerocpm {

//! Makes a receiver's counters, gaps and bursts readable from any thread. See receiver_base.
template <typename Stats>
class stats_log
{
public:
    //! Takes the current counters, and the gaps and bursts that have ended since the last update.
    void update(Stats counters,
                const std::vector<signal_gap>& gaps,
                const std::vector<burst_extent>& bursts)
    {
        constexpr std::size_t most_bursts = 100'000; // The caller may never take them.
        const std::lock_guard lock(d_mutex);
        const bool is_next_second = whole_seconds(counters) > whole_seconds(d_totals);
        d_totals = std::move(counters);
        d_gaps.insert(d_gaps.end(), gaps.begin(), gaps.end());
        while (d_gaps.size() > most_listed_gaps)
            d_gaps.pop_front();
        if (d_bursts.size() < most_bursts)
            d_bursts.insert(d_bursts.end(), bursts.begin(), bursts.end());
        if (d_keeps_seconds && is_next_second)
            keep_second();
    }

    //! Returns the signal time until the log needs an update; infinity if it keeps no seconds.
    double next_entry_in_s() const
    {
        const std::lock_guard lock(d_mutex);
        return d_keeps_seconds ? whole_seconds(d_totals) + 1 - d_totals.signal_s : HUGE_VAL;
    }

    Stats totals() const
    {
        const std::lock_guard lock(d_mutex);
        return d_totals;
    }

    Stats stats() const
    {
        const std::lock_guard lock(d_mutex);
        return with_gaps(0);
    }

    std::vector<Stats> take_seconds(bool with_rest)
    {
        const std::lock_guard lock(d_mutex);
        d_keeps_seconds = true;
        if (with_rest)
            keep_second();
        return std::exchange(d_seconds, {});
    }

    std::vector<burst_extent> take_bursts()
    {
        const std::lock_guard lock(d_mutex);
        return std::exchange(d_bursts, {});
    }

private:
    static double whole_seconds(const Stats& stats) { return std::floor(stats.signal_s + 1e-9); }

    //! Returns the counters with the listed gaps, except for the receiver's first `skipped` gaps.
    Stats with_gaps(std::uint64_t skipped) const
    {
        Stats stats = d_totals;
        const auto count = std::min<std::size_t>(stats.gap_count - skipped, d_gaps.size());
        stats.gaps.assign(d_gaps.end() - static_cast<std::ptrdiff_t>(count), d_gaps.end());
        return stats;
    }

    void keep_second()
    {
        d_seconds.push_back(with_gaps(d_gaps_in_seconds));
        d_gaps_in_seconds = d_totals.gap_count;
    }

    mutable std::mutex d_mutex;
    Stats d_totals;
    std::deque<signal_gap> d_gaps;
    std::vector<burst_extent> d_bursts;
    bool d_keeps_seconds = false;
    std::vector<Stats> d_seconds;
    std::uint64_t d_gaps_in_seconds = 0; //!< Gaps that earlier seconds have listed.
};

} // namespace gr::aerocpm
