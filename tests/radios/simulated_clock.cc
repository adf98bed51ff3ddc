// SPDX-License-Identifier: GPL-3.0-or-later
//
// A std::chrono::steady_clock for LD_PRELOAD, under which a program seems to have a fast computer
// to itself. The module's deadlines and the mock radios all follow this clock, so the load on the
// machine cannot make a radio overflow or run dry.
//
// The clock keeps real time while all of the program's threads sleep, and nearly stops while any
// thread runs or waits for a core. SIGUSR1 sets it forward by two seconds, as if the program
// stalled.
#include <dirent.h>
#include <dlfcn.h>
#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <fstream>
#include <memory>
#include <string>
#include <thread>

namespace {

using namespace std::chrono_literals;
using std::chrono::nanoseconds;

constexpr nanoseconds tick = 2ms, stall = 2s;
//! The clock does not stop altogether, because a thread may spin until a deadline.
constexpr nanoseconds busy_tick = tick / 20;

std::atomic<nanoseconds::rep> simulated_ns;

nanoseconds real_time()
{
    timespec now{};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return std::chrono::seconds(now.tv_sec) + nanoseconds(now.tv_nsec);
}

bool other_threads_sleep()
{
    const std::string self = std::to_string(gettid());
    const std::unique_ptr<DIR, int (*)(DIR*)> threads(opendir("/proc/self/task"), &closedir);
    while (const dirent* const entry = readdir(threads.get())) {
        const std::string id = entry->d_name;
        if (id == self || id[0] == '.')
            continue;
        std::string status; // "ID (NAME) STATE ...", or empty if the thread has just ended
        std::getline(std::ifstream("/proc/self/task/" + id + "/stat"), status);
        if (!status.empty() && status[status.rfind(')') + 2] != 'S')
            return false;
    }
    return true;
}

//! The clock starts at its first use, because `unshare` cannot work with a second thread.
nanoseconds simulated_time()
{
    [[maybe_unused]] static const bool started = [] {
        simulated_ns = real_time().count();
        std::signal(SIGUSR1, [](int) { simulated_ns += stall.count(); });
        std::thread([] {
            for (;; std::this_thread::sleep_for(tick))
                simulated_ns += (other_threads_sleep() ? tick : busy_tick).count();
        }).detach();
        return true;
    }();
    return nanoseconds(simulated_ns);
}

} // namespace

std::chrono::steady_clock::time_point std::chrono::steady_clock::now() noexcept
{
    return time_point(simulated_time());
}

//! std::condition_variable passes a simulated deadline here, and the kernel needs a real one.
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" int pthread_cond_clockwait(pthread_cond_t* condition,
                                      pthread_mutex_t* mutex,
                                      clockid_t clock,
                                      const timespec* deadline)
{
    static const auto wait = reinterpret_cast<decltype(&pthread_cond_clockwait)>(
        dlsym(RTLD_NEXT, "pthread_cond_clockwait"));
    if (clock != CLOCK_MONOTONIC)
        return wait(condition, mutex, clock, deadline);
    const nanoseconds left =
        std::chrono::seconds(deadline->tv_sec) + nanoseconds(deadline->tv_nsec) - simulated_time();
    const nanoseconds end = real_time() + left;
    const timespec real_deadline{ end / 1s, (end % 1s).count() };
    return wait(condition, mutex, clock, &real_deadline);
}
