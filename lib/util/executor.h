// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <functional>
#include <memory>

namespace gr::aerocpm {

//! Runs a receiver's tasks. Receivers are handed an executor, and start no threads of their own.
class executor
{
public:
    virtual ~executor() = default;

    //! The number of worker threads. With none, post() runs the task on the caller's thread.
    virtual std::size_t threads() const = 0;

    //! True if the calling thread is one of the workers.
    virtual bool runs_caller() const = 0;

    //! Runs a task, now or later. The task must not throw.
    virtual void post(std::function<void()> task) = 0;
};

//! Makes a pool of 0 to 64 threads. The pool's destructor waits for all posted tasks.
std::shared_ptr<executor> make_executor(int threads);

/*! Calls body(0) to body(count - 1) on the executor, and returns when all calls are done. An
 * exception from a call is rethrown.
 *
 * The caller runs iterations in place of one worker if it is a worker itself, or if there are at
 * most four workers, where fewer wake-ups save up to 10% of the time. With more workers the caller
 * only waits, because its sequential work is the bottleneck.
 */
void parallel_for(executor& workers,
                  std::size_t count,
                  const std::function<void(std::size_t)>& body);

} // namespace gr::aerocpm
