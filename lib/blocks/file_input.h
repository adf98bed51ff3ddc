// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/stream_clock.h"
#include "util/executor.h"

#include <gnuradio/aerocpm/receiver_base.h>

#include <condition_variable>
#include <mutex>

namespace gr::aerocpm {

//! The files that a receiver block reads itself. See receiver_base::read_files().
class file_input
{
public:
    explicit file_input(int threads) : d_threads(threads > 1 ? threads : 0) {}

    //! Not while the block runs.
    void give(std::vector<sample_file> files, std::optional<receiver_base::start_time> start)
    {
        d_files = std::move(files);
        d_start = std::move(start);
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

    //! Returns how many samples the receiver took.
    template <typename Receiver>
    std::size_t feed(Receiver& receiver, stream_clock& clock)
    {
        if (!d_files.empty())
            receiver.open(std::exchange(d_files, {}), make_executor(d_threads));
        const std::size_t count = receiver.pull();
        {
            const std::lock_guard lock(d_mutex);
            d_taken += static_cast<std::int64_t>(count);
        }
        if (const auto start = std::exchange(d_start, std::nullopt))
            clock.note(0, start->first, start->second);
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
    std::optional<receiver_base::start_time> d_start;

    std::mutex d_mutex;
    std::condition_variable d_closed;
    std::int64_t d_taken = 0;
    bool d_open = false; //!< only the block changes it while it runs
};

} // namespace gr::aerocpm
