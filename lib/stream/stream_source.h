// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/sample_source.h"

#include <algorithm>
#include <map>

namespace gr::aerocpm {

//! The next stretch of a stream, in the caller's own buffers, such as the scheduler's.
class stream_source final : public sample_source
{
public:
    //! Small chunks keep the history short and in the cache.
    static constexpr std::size_t chunk_samples = 16384;

    //! Marks by the index of their sample in this stretch.
    using marks = std::map<std::size_t, source_mark>;

    //! Lends `count` samples of each antenna.
    stream_source(const raw_samples& antennas, std::size_t count, marks marked = {})
        : d_next(antennas),
          d_count(count),
          d_marks(std::move(marked))
    {
    }

    std::size_t antennas() const override { return d_next.antennas(); }
    bool reads_ahead() const override { return false; }

    source_mark take_mark() override
    {
        const auto found = d_marks.extract(d_done);
        return found ? found.mapped() : source_mark();
    }

    bool next(const consumer& take, std::size_t /*held*/) override
    {
        const auto mark = d_marks.upper_bound(d_done);
        const std::size_t end = mark == d_marks.end() ? d_count : mark->first;
        const std::size_t count = std::min(chunk_samples, end - d_done);
        if (count == 0)
            return false;
        take({ count, d_next });
        d_next.advance(count);
        d_done += count;
        return true;
    }

private:
    raw_samples d_next;
    std::size_t d_count, d_done = 0;
    marks d_marks;
};

} // namespace gr::aerocpm
