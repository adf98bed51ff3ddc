// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/probes.h"
#include "blocks/stream_clock.h"
#include "util/executor.h"

#include <condition_variable>
#include <deque>
#include <mutex>

namespace gr::aerocpm {

//! The files that a receiver block reads itself. See receiver_probe::read_files().
class file_input
{
public:
    explicit file_input(int threads) : d_threads(threads > 1 ? threads : 0) {}

    //! Not while the block runs.
    void give(std::vector<sample_file> files, std::vector<receiver_probe::capture_time> times)
    {
        d_files = std::move(files);
        d_times.assign(times.begin(), times.end());
        const std::lock_guard lock(d_mutex);
        d_taken = 0;
        d_open = true;
    }

    //! From any thread.
    std::pair<std::int64_t, bool> wait(double patience_s)
    {
        std::unique_lock lock(d_mutex);
        d_closed.wait_for(
            lock, std::chrono::duration<double>(patience_s), [this] { return !d_open; });
        return { d_taken, !d_open };
    }

    bool is_open() const { return d_open; }

    //! Returns how many samples the receiver took. It counts the gaps that the times show.
    template <typename Receiver>
    std::size_t feed(Receiver& receiver, stream_clock& clock, std::uint64_t& gaps)
    {
        if (!d_files.empty())
            receiver.open(std::exchange(d_files, {}), make_executor(d_threads));
        const std::size_t count = receiver.pull();
        {
            const std::lock_guard lock(d_mutex);
            d_taken += static_cast<std::int64_t>(count);
        }
        for (; !d_times.empty() && std::get<0>(d_times[0]) < d_taken; d_times.pop_front()) {
            const auto [sample, whole, fraction] = d_times[0];
            gaps += clock.note(sample, whole, fraction) ? 1 : 0;
        }
        if (count == 0)
            close();
        return count;
    }

    void close()
    {
        const std::lock_guard lock(d_mutex);
        d_open = false;
        d_closed.notify_all();
    }

private:
    int d_threads;
    std::vector<sample_file> d_files; //!< until the receiver has them
    std::deque<receiver_probe::capture_time> d_times;

    std::mutex d_mutex;
    std::condition_variable d_closed;
    std::int64_t d_taken = 0;
    bool d_open = false; //!< only the block changes it while it runs
};

} // namespace gr::aerocpm
