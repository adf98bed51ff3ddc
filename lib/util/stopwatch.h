// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <ctime>

namespace gr::aerocpm {

//! Adds up the CPU time that all threads spend in one stage. Reading a thread's CPU clock is a
//! system call, so stopwatches run only while `enabled` is set.
class stopwatch
{
public:
    class lap
    {
    public:
        explicit lap(stopwatch& watch) : d_watch(watch), d_start(enabled ? now_ns() : 0) {}
        lap(const lap&) = delete;
        lap& operator=(const lap&) = delete;
        ~lap()
        {
            if (d_start != 0)
                d_watch.d_total_ns += now_ns() - d_start;
        }

    private:
        stopwatch& d_watch;
        std::int64_t d_start;
    };

    static inline std::atomic<bool> enabled{ false };

    double seconds() const { return static_cast<double>(d_total_ns) * 1e-9; }

private:
    static std::int64_t now_ns()
    {
        timespec now{};
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
        return now.tv_sec * 1'000'000'000LL + now.tv_nsec;
    }

    std::atomic<std::int64_t> d_total_ns{ 0 };
};

//! Measures the wall-clock time since the latest restart().
class idle_timer
{
public:
    void restart() { d_last = std::chrono::steady_clock::now(); }
    double seconds() const
    {
        return std::chrono::duration<double>(std::chrono::steady_clock::now() - d_last).count();
    }

private:
    std::chrono::steady_clock::time_point d_last = std::chrono::steady_clock::now();
};

} // namespace gr::aerocpm
