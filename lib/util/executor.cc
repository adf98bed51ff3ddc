// SPDX-License-Identifier: GPL-3.0-or-later
#include "util/executor.h"
#include "util/check.h"
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::aerocpm {
namespace {

class thread_pool : public executor
{
public:
    explicit thread_pool(std::size_t count)
    {
        try {
            while (d_threads.size() < count)
                d_threads.emplace_back([this] { serve(); });
        } catch (...) {
            join();
            throw;
        }
    }
    thread_pool(const thread_pool&) = delete;
    thread_pool& operator=(const thread_pool&) = delete;
    ~thread_pool() override { join(); }

    std::size_t threads() const override { return d_threads.size(); }
    bool runs_caller() const override { return own_pool == this; }

    void post(std::function<void()> task) override
    {
        if (d_threads.empty())
            return task();
        std::unique_lock lock(d_mutex);
        d_tasks.push_back(std::move(task));
        // A worker that takes a task wakes the next one, so a caller pays for at most one wake-up.
        const bool is_first = d_tasks.size() == 1;
        lock.unlock();
        if (is_first)
            d_posted.notify_one();
    }

private:
    static inline thread_local const thread_pool* own_pool = nullptr;

    void serve()
    {
        own_pool = this;
        while (true) {
            std::unique_lock lock(d_mutex);
            d_posted.wait(lock, [this] { return d_stopping || !d_tasks.empty(); });
            if (d_tasks.empty())
                return;
            const std::function<void()> task = std::move(d_tasks.front());
            d_tasks.pop_front();
            const bool more = !d_tasks.empty();
            lock.unlock();
            if (more)
                d_posted.notify_one();
            task();
        }
    }

    void join()
    {
        {
            const std::lock_guard lock(d_mutex);
            d_stopping = true;
        }
        d_posted.notify_all();
        for (std::thread& thread : d_threads)
            thread.join();
    }

    std::mutex d_mutex;
    std::condition_variable d_posted;
    std::deque<std::function<void()>> d_tasks;
    bool d_stopping = false;
    std::vector<std::thread> d_threads;
};

//! The state of one parallel_for. A helper task that starts after the loop has ended does nothing.
struct shared_loop {
    std::mutex mutex;
    std::condition_variable ended;
    const std::function<void(std::size_t)>* body = nullptr;
    std::size_t count = 0, taken = 0, done = 0;
    std::exception_ptr failure;

    void run_iterations()
    {
        std::unique_lock lock(mutex);
        while (taken < count) {
            const std::size_t index = taken++;
            lock.unlock();
            std::exception_ptr thrown;
            try {
                (*body)(index);
            } catch (...) {
                thrown = std::current_exception();
            }
            lock.lock();
            if (thrown)
                failure = std::move(thrown);
            if (++done == count)
                ended.notify_one();
        }
    }
};

} // namespace

std::shared_ptr<executor> make_executor(int threads)
{
    return std::make_shared<thread_pool>(in_range("threads", threads, 0, 64));
}

void parallel_for(executor& workers,
                  std::size_t count,
                  const std::function<void(std::size_t)>& body)
{
    if (workers.threads() < 2 || count < 2) {
        for (std::size_t index = 0; index < count; ++index)
            body(index);
        return;
    }
    const auto loop = std::make_shared<shared_loop>();
    loop->body = &body;
    loop->count = count;
    constexpr std::size_t few_threads = 4;
    const bool joins = workers.runs_caller() || workers.threads() <= few_threads;
    for (std::size_t helper = joins ? 1 : 0; helper < std::min(workers.threads(), count); ++helper)
        workers.post([loop] { loop->run_iterations(); });
    if (joins)
        loop->run_iterations();
    std::unique_lock lock(loop->mutex);
    loop->ended.wait(lock, [&] { return loop->done == count; });
    if (loop->failure)
        std::rethrow_exception(loop->failure);
}

} // namespace gr::aerocpm
