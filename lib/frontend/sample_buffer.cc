// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/sample_buffer.h"
#include "dsp/vector_ops.h"
#include <algorithm>
#include <utility>

namespace gr::aerocpm {

sample_buffer::sample_buffer(std::size_t antenna, std::size_t reach)
    : d_antenna(antenna),
      d_reach(static_cast<std::int64_t>(reach)),
      d_first(-d_reach),
      d_energies(reach / group)
{
}

void sample_buffer::extend(sample_history& history, std::int64_t origin, span<const float> energies)
{
    d_history = &history;
    d_origin = origin;
    const std::int64_t needed = (history.end() - origin) / group * group - d_reach;
    if (needed > d_first + d_reach) {
        d_energies.erase(d_energies.begin(), d_energies.begin() + (needed - d_first) / group);
        d_first = needed;
    }
    const std::int64_t start =
        std::exchange(d_end, (history.staged_end() - origin) / group * group);
    if (history.staged_end() - origin ==
        start + group * static_cast<std::int64_t>(energies.size())) {
        d_energies.insert(d_energies.end(), energies.begin(), energies.end());
        return;
    }
    d_energies.resize((d_end - d_first) / group);
    update_energies(start, d_end);
}

const cfloat* sample_buffer::read(std::int64_t position, std::size_t count)
{
    if (position >= 0)
        return at(position);
    d_copy.assign(count, 0);
    if (-position < static_cast<std::int64_t>(count)) {
        std::copy_n(at(0), count + position, d_copy.begin() - position);
        const span<const cfloat> stream(at(0), std::min(count / 32, count + position));
        std::fill_n(d_copy.begin(), -position, mean(stream));
    }
    return d_copy.data();
}

void sample_buffer::update_energies(std::int64_t start, std::int64_t end)
{
    group_energies(at(start),
                   group,
                   { d_energies.data() + (start - d_first) / group,
                     static_cast<std::size_t>((end - start) / group) });
}

} // namespace gr::aerocpm
