// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/sample_file.h"
#include "sync/sample_history.h"
#include "util/executor.h"

#include <deque>
#include <future>
#include <optional>

namespace gr::aerocpm {

//! Sanitised samples of all antennas, with the energy of each group of them.
struct file_chunk {
    page_range samples;
    std::shared_ptr<std::vector<std::vector<float>>> energies;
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
    file_reader(std::vector<sample_file> files, std::shared_ptr<executor> readers);
    ~file_reader();
    file_reader(const file_reader&) = delete;
    file_reader& operator=(const file_reader&) = delete;

    //! `history` is the one that will take it, which shows how much room to leave before a page.
    std::optional<file_chunk> next(const sample_history& history);

private:
    page_range reserve();
    bool read(const file_chunk& chunk) const;

    std::vector<sample_file> d_files;
    std::shared_ptr<executor> d_readers;
    recycler<sample_page> d_pages;
    recycler<std::vector<std::vector<float>>> d_energies;
    std::shared_ptr<sample_page> d_page;
    std::size_t d_headroom;
    std::int64_t d_reserved = 0, d_page_end = 0;
    std::deque<std::pair<file_chunk, std::future<bool>>> d_ahead;
};

} // namespace gr::aerocpm
