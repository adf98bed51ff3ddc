// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/file_source.h"

#include <condition_variable>
#include <mutex>

namespace gr::aerocpm {

/*! Holds the files that a receiver block reads before its inputs, and tells the inputs' source
 * where to go on from. See receiver_base::read_files().
 */
class file_input
{
public:
    //! Call it only while the block is not running.
    void open(std::unique_ptr<file_source> source)
    {
        const std::lock_guard lock(d_mutex);
        d_source = std::move(source);
    }

    //! Returns null once the files are closed. Only the block's thread may call it.
    file_source* source() const { return d_source.get(); }

    void close()
    {
        if (!d_source)
            return;
        d_source->wait_for_readers();
        const std::lock_guard lock(d_mutex);
        d_samples = d_source->samples_given();
        d_source.reset();
        d_closed.notify_all();
    }

    //! Returns the samples read so far, and whether the files are closed. Any thread may call it.
    std::pair<std::int64_t, bool> wait(double patience_s)
    {
        std::unique_lock lock(d_mutex);
        d_closed.wait_for(
            lock, std::chrono::duration<double>(patience_s), [this] { return !d_source; });
        return { d_source ? d_source->samples_given() : d_samples, !d_source };
    }

private:
    std::mutex d_mutex;
    std::condition_variable d_closed;
    std::unique_ptr<file_source> d_source;
    std::int64_t d_samples = 0; //!< Samples read from each file before the files were closed.
};

} // namespace gr::aerocpm
