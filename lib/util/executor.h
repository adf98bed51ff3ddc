// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <functional>
#include <memory>

namespace gr::aerocpm {

//! Where a receiver's work runs. Receivers are handed one, and start no threads of their own.
class executor
{
public:
    virtual ~executor() = default;

    //! How many tasks can run beside the caller. With none, post() runs the task itself.
    virtual std::size_t threads() const = 0;

    //! Whether the caller is one of those tasks.
    virtual bool runs_caller() const = 0;

    //! Runs a task, now or later. The task must not throw.
    virtual void post(std::function<void()> task) = 0;
};

//! A pool of 0 to 64 threads. It finishes the tasks that were posted before it is destroyed.
std::shared_ptr<executor> make_executor(int threads);

/*! Calls body(0) to body(count - 1) on the executor, and returns when all are done. It rethrows
 * what any of them throws.
 *
 * The caller takes one thread's place if it is one of them, or if they are few, where the wakings
 * that it saves are worth up to a tenth. Among many it waits, and keeps only the sequential work.
 */
void parallel_for(executor& workers,
                  std::size_t count,
                  const std::function<void(std::size_t)>& body);

} // namespace gr::aerocpm
