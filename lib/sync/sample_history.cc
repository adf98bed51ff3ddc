// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/sample_history.h"

#include "util/vector_ops.h"

#include <algorithm>
#include <stdexcept>

namespace gr::aerocpm {

sample_history::sample_history(std::size_t antennas, std::size_t lead_in)
    : d_buffers(antennas, std::vector<cfloat>(lead_in)),
      d_first(-static_cast<std::int64_t>(lead_in)),
      d_needed(d_first),
      d_size(lead_in)
{
}

void sample_history::make_room(std::size_t count)
{
    if (d_size + count <= d_buffers[0].size())
        return;
    const std::int64_t stale = std::min(d_needed, end()) - d_first;
    d_size -= stale;
    d_first += stale;
    for (auto& buffer : d_buffers) {
        if (stale > 0)
            std::copy_n(buffer.begin() + stale, d_size, buffer.begin());
        buffer.resize(std::max(buffer.size(), 2 * (d_size + count)));
    }
}

void sample_history::append(span<const cfloat* const> inputs, std::size_t count)
{
    make_room(count);
    for (std::size_t a = 0; a < antennas(); ++a) {
        cfloat* const free = d_buffers[a].data() + d_size;
        if (inputs[a] != nullptr)
            sanitise({ inputs[a], count }, free);
        else
            std::fill_n(free, count, cfloat());
    }
    d_size += count;
}

span<const cfloat> sample_history::view(std::size_t antenna, std::int64_t start, std::size_t count) const
{
    if (start < d_first || start + static_cast<std::int64_t>(count) > end())
        throw std::out_of_range("the receiver asked for samples that it does not hold");
    return { d_buffers[antenna].data() + (start - d_first), count };
}

cfloat sample_history::mean(std::size_t antenna, std::int64_t start, std::int64_t stop) const
{
    return sum(view(antenna, start, stop - start)) / static_cast<float>(stop - start);
}

} // namespace gr::aerocpm
