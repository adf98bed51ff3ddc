// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/file_reader.h"

#include <unistd.h>

namespace gr::aerocpm {
namespace {

//! A chunk is worth waking a thread for, and a run is still in the cache when it has been read.
constexpr std::size_t chunk_samples = 1 << 17, run_samples = 1 << 14;
//! What a history holds is copied once for each page.
constexpr std::size_t page_chunks = 4;
constexpr std::size_t headroom_step = 1 << 16, most_headroom = 1 << 18;
constexpr std::size_t most_ahead = 8;

} // namespace

file_reader::file_reader(std::vector<sample_file> files, std::shared_ptr<executor> readers)
    : d_files(std::move(files)),
      d_readers(std::move(readers)),
      d_headroom(headroom_step)
{
}

file_reader::~file_reader()
{
    for (const auto& each : d_ahead)
        each.second.wait();
}

page_range file_reader::reserve()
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

bool file_reader::read(const file_chunk& chunk) const
{
    thread_local const auto integers = make_aligned<cfloat>(run_samples / 2);
    for (std::size_t a = 0; a < d_files.size(); ++a) {
        const sample_file& file = d_files[a];
        if (chunk.samples.first > file.most_samples - static_cast<std::int64_t>(chunk_samples))
            return false;
        const auto size = static_cast<std::int64_t>(sample_bytes(file.format));
        const std::size_t bytes = run_samples * size;
        for (std::size_t done = 0; done < chunk_samples; done += run_samples) {
            const std::int64_t position = chunk.samples.first + static_cast<std::int64_t>(done);
            cfloat* const out = chunk.samples.page->at(a, position);
            void* const raw = file.format == sample_format::cf32 ? out : integers.get();
            if (pread(file.descriptor, raw, bytes, file.first_byte + position * size) !=
                static_cast<ssize_t>(bytes))
                return false;
            take_in(
                raw, file.format, { out, run_samples }, &(*chunk.energies)[a][done / energy_group]);
        }
    }
    return true;
}

std::optional<file_chunk> file_reader::next(const sample_history& history)
{
    const std::size_t wanted = ceil_div(history.held() * 5 / 4, headroom_step) * headroom_step;
    d_headroom = std::clamp(wanted, d_headroom, most_headroom);
    const std::size_t threads = d_readers->threads();
    while (d_ahead.size() < (threads == 0 ? 1 : std::min(threads + 1, most_ahead))) {
        const file_chunk chunk{ reserve(), d_energies.take() };
        chunk.energies->resize(d_files.size());
        for (std::vector<float>& each : *chunk.energies)
            each.resize(chunk_samples / energy_group);
        const auto task =
            std::make_shared<std::packaged_task<bool()>>([this, chunk] { return read(chunk); });
        d_ahead.emplace_back(chunk, task->get_future());
        d_readers->post([task] { (*task)(); });
    }
    auto [chunk, whole] = std::move(d_ahead.front());
    d_ahead.pop_front();
    return whole.get() ? std::optional(std::move(chunk)) : std::nullopt;
}

} // namespace gr::aerocpm
