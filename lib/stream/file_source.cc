// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/file_source.h"

#include "dsp/sample_ops.h"

#include <algorithm>
#include <unistd.h>

namespace gr::aerocpm {
namespace {

//! A chunk is long enough to be worth waking a thread for. A chunk is read in runs, which are short
//! enough to be converted while they are still in the cache.
constexpr std::size_t chunk_samples = 1 << 17, run_samples = 1 << 14;
//! A history's held samples are copied once for each page, so a page has several chunks.
constexpr std::size_t page_chunks = 4;
constexpr std::size_t headroom_step = 1 << 16, most_headroom = 5 * headroom_step;
constexpr std::size_t most_ahead = 8;

} // namespace

file_source::file_source(std::vector<sample_file> files,
                         std::optional<timestamp> start,
                         std::shared_ptr<executor> readers)
    : d_files(std::move(files)),
      d_start(std::move(start)),
      d_readers(std::move(readers)),
      d_headroom(headroom_step)
{
}

void file_source::wait_for_readers() const
{
    for (const auto& each : d_ahead)
        each.wait();
}

page_range file_source::reserve()
{
    if (d_reserved == d_page_end) {
        d_page = d_pages.take();
        d_page->resize(d_files.size(), d_headroom + page_chunks * chunk_samples);
        d_page->first = d_reserved - static_cast<std::int64_t>(d_headroom);
        d_page_end += page_chunks * chunk_samples;
    }
    const std::int64_t first = std::exchange(d_reserved, d_reserved + chunk_samples);
    return { d_page, first, chunk_samples, d_page_end - first == page_chunks * chunk_samples };
}

bool file_source::read(const page_range& place, std::vector<std::vector<float>>& energies) const
{
    energies.resize(d_files.size());
    thread_local const auto integers = make_aligned<cfloat>(run_samples / 2);
    for (std::size_t a = 0; a < d_files.size(); ++a) {
        const sample_file& file = d_files[a];
        if (place.first > file.most_samples - static_cast<std::int64_t>(chunk_samples))
            return false;
        energies[a].resize(chunk_samples / energy_group);
        const auto size = static_cast<std::int64_t>(sample_bytes(file.format));
        const std::size_t bytes = run_samples * size;
        for (std::size_t done = 0; done < chunk_samples; done += run_samples) {
            const std::int64_t position = place.first + static_cast<std::int64_t>(done);
            cfloat* const out = place.page->at(a, position);
            void* const raw = file.format == sample_format::cf32 ? out : integers.get();
            if (pread(file.descriptor, raw, bytes, file.first_byte + position * size) !=
                static_cast<ssize_t>(bytes))
                return false;
            take_in(raw, file.format, { out, run_samples }, &energies[a][done / energy_group]);
        }
    }
    return true;
}

bool file_source::read_in_turn(const page_range& place,
                               const std::shared_future<bool>& earlier,
                               const consumer& take)
{
    thread_local std::vector<std::vector<float>> energies;
    const bool whole = read(place, energies);
    if ((earlier.valid() && !earlier.get()) || !whole)
        return false;
    take({ place.count, {}, place, energies });
    d_given += static_cast<std::int64_t>(place.count);
    return true;
}

bool file_source::next(const consumer& take, std::size_t held)
{
    d_headroom = std::clamp((held / headroom_step + 1) * headroom_step, d_headroom, most_headroom);
    const std::size_t threads = d_readers->threads();
    const std::size_t wanted = std::min(threads + 1, most_ahead);
    // Chunks are requested several at a time, which wakes the threads less often.
    const bool runs_low = d_ahead.size() <= std::max<std::size_t>(wanted / 2, 2);
    while (runs_low && d_ahead.size() < wanted) {
        // A future keeps its task alive, so the task must not own the page or the earlier future.
        const auto task = std::make_shared<
            std::packaged_task<bool(const page_range&, const std::shared_future<bool>&)>>(
            [this, &take](const auto& place, const auto& earlier) {
                return read_in_turn(place, earlier, take);
            });
        d_ahead.emplace_back(task->get_future());
        d_readers->post(
            [task, place = reserve(), earlier = std::exchange(d_latest, d_ahead.back())] {
                (*task)(place, earlier);
            });
    }
    const std::shared_future<bool> oldest = std::move(d_ahead.front());
    d_ahead.pop_front();
    return oldest.get();
}

} // namespace gr::aerocpm
