// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/sample_buffer.h"
#include "util/vector_ops.h"
#include <algorithm>

namespace gr::aerocpm {

sample_buffer::sample_buffer(std::size_t lead_in)
    : d_lead_in(static_cast<std::int64_t>(lead_in)),
      d_first(-d_lead_in),
      d_needed(d_first),
      d_samples(lead_in),
      d_energies(lead_in / group)
{
}

void sample_buffer::append(const cfloat* input, std::size_t count)
{
    if (d_received - d_first + count > d_samples.size()) {
        std::copy(at(d_needed), at(d_received), d_samples.begin());
        std::copy(energies(d_needed), energies(end()), d_energies.begin());
        d_first = d_needed;
        // With this much room, moving what is kept costs a fraction of a copy for each sample.
        d_samples.resize(
            std::max<std::size_t>(d_samples.size(), 4 * (d_received - d_first) + count));
        d_energies.resize(d_samples.size() / group);
    }
    if (input != nullptr)
        sanitise({ input, count }, at(d_received));
    else
        std::fill_n(at(d_received), count, cfloat());
    const std::int64_t start = end();
    d_received += static_cast<std::int64_t>(count);
    update_energies(start, end());
}

void sample_buffer::update_energies(std::int64_t start, std::int64_t end)
{
    group_energies(at(start),
                   group,
                   { d_energies.data() + (start - d_first) / group,
                     static_cast<std::size_t>((end - start) / group) });
}

} // namespace gr::aerocpm
