// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/sample_history.h"
#include "util/executor.h"
#include <gnuradio/aerocpm/sample_file.h>

#include <deque>
#include <future>

namespace gr::aerocpm {

//! Sanitised samples of all antennas, with the energy of each group of them.
struct file_chunk {
    page_range samples;
    span<const std::vector<float>> energies;
};

/*! Reads the antennas' files ahead, on any threads, into pages that a history can adopt.
 *
 * That spares a receiver the scheduler's buffer, a copy, and the one thread that would fill them.
 * It stops before the first chunk that it cannot read whole, whatever the cause. The caller's
 * ordinary input goes on from there, and meets the file's end or its error.
 */
class file_reader
{
public:
    //! It gets the chunks in order, one at a time, on the threads that read them.
    using consumer = std::function<void(const file_chunk&)>;

    file_reader(std::vector<sample_file> files, std::shared_ptr<executor> readers, consumer take);
    ~file_reader();
    file_reader(const file_reader&) = delete;
    file_reader& operator=(const file_reader&) = delete;

    /*! Waits until the consumer has had one more chunk, and returns its size: zero at the end.
     *
     * \param held  the samples that the history will want to keep before a page
     */
    std::size_t next(std::size_t held);

private:
    page_range reserve();
    bool read(const page_range& place, std::vector<std::vector<float>>& energies) const;
    bool read_in_turn(const page_range& place, const std::shared_future<bool>& earlier) const;

    std::vector<sample_file> d_files;
    std::shared_ptr<executor> d_readers;
    consumer d_take;
    recycler<sample_page> d_pages;
    std::shared_ptr<sample_page> d_page;
    std::size_t d_headroom;
    std::int64_t d_reserved = 0, d_page_end = 0;
    std::deque<std::shared_future<bool>> d_ahead;
    std::shared_future<bool> d_latest;
};

} // namespace gr::aerocpm
