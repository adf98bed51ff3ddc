// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/sample_source.h"
#include "util/executor.h"

#include <atomic>
#include <deque>
#include <future>

namespace gr::aerocpm {

/*! Reads one file for each antenna, ahead and in parallel, into pages that a history can adopt.
 *
 * This spares a receiver the scheduler's buffer, a copy, and the single thread that fills the
 * buffer. The source ends before the first chunk that it cannot read whole, whatever the cause. The
 * caller's ordinary input goes on from there, and meets the file's end or its error.
 */
class file_source final : public sample_source
{
public:
    //! The files must begin the stream. `start` is the time of their first sample.
    file_source(std::vector<sample_file> files,
                std::optional<timestamp> start,
                std::shared_ptr<executor> readers);
    ~file_source() override { wait_for_readers(); }
    file_source(const file_source&) = delete;
    file_source& operator=(const file_source&) = delete;

    std::size_t antennas() const override { return d_files.size(); }
    bool reads_ahead() const override { return true; }
    source_mark take_mark() override { return { std::exchange(d_start, std::nullopt) }; }
    bool next(const consumer& take, std::size_t held) override;

    //! Waits until the consumer has had every chunk that is being read ahead.
    void wait_for_readers() const;
    //! Returns the samples of each file that the consumer has had.
    std::int64_t samples_given() const { return d_given; }

private:
    page_range reserve();
    bool read(const page_range& place, std::vector<std::vector<float>>& energies) const;
    bool read_in_turn(const page_range& place,
                      const std::shared_future<bool>& earlier,
                      const consumer& take);

    std::vector<sample_file> d_files;
    std::optional<timestamp> d_start;
    std::shared_ptr<executor> d_readers;
    recycler<sample_page> d_pages;
    std::shared_ptr<sample_page> d_page;
    std::size_t d_headroom; //!< Samples left free at the start of each new page.
    std::int64_t d_reserved = 0, d_page_end = 0;
    std::atomic<std::int64_t> d_given{ 0 };
    std::deque<std::shared_future<bool>> d_ahead;
    std::shared_future<bool> d_latest;
};

} // namespace gr::aerocpm
