// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/sample_history.h"

#include "util/vector_ops.h"

#include <volk/volk.h>

#include <algorithm>
#include <stdexcept>

namespace gr::aerocpm {

sample_history::sample_history(std::size_t antennas, std::size_t lead_in)
    : d_page(std::make_shared<sample_page>()),
      d_needed(-static_cast<std::int64_t>(lead_in)),
      d_erasures(antennas)
{
    *d_page = { d_needed, { antennas, std::vector<cfloat>(lead_in) } };
}

void sample_history::new_page(std::size_t room)
{
    const std::shared_ptr<sample_page> next = d_pages.take();
    next->first = std::max(std::min(d_needed, d_end - d_reach), d_page->first);
    next->antennas.resize(antennas());
    const std::size_t kept = d_staged - next->first;
    for (std::size_t a = 0; a < antennas(); ++a) {
        next->antennas[a].resize(
            std::max({ next->antennas[a].size(), std::size_t{ 1 } << 15, 3 * (kept + room) }));
        std::copy_n(d_page->at(a, next->first), kept, next->antennas[a].begin());
    }
    d_page = next;
}

void sample_history::stage(span<const cfloat* const> inputs, std::size_t count)
{
    if (d_staged - d_page->first + count > d_page->antennas[0].size())
        new_page(count);
    for (std::size_t a = 0; a < antennas(); ++a) {
        if (inputs[a] != nullptr)
            sanitise({ inputs[a], count }, in_place(a, d_staged));
        else
            std::fill_n(in_place(a, d_staged), count, cfloat());
    }
    d_staged += static_cast<std::int64_t>(count);
}

void sample_history::commit(std::int64_t until)
{
    const std::int64_t start = std::exchange(d_end, until);
    if (d_inverted)
        conjugate_from(start);
}

void sample_history::append(span<const cfloat* const> inputs, std::size_t count)
{
    stage(inputs, count);
    commit(d_staged);
}

void sample_history::forget_before(std::int64_t index)
{
    d_needed = std::max(d_needed, index);
    for (erasures& removed : d_erasures)
        removed.forget_before(d_needed);
}

void sample_history::invert()
{
    new_page(0); // others may be reading this one
    conjugate_from(d_page->first);
    d_inverted = !d_inverted;
    for (erasures& removed : d_erasures)
        removed.mirrored = d_inverted;
}

void sample_history::conjugate_from(std::int64_t start)
{
    for (auto& antenna : d_page->antennas) {
        cfloat* const first = antenna.data() + (start - d_page->first);
        volk_32fc_conjugate_32fc(first, first, d_end - start);
    }
}

span<const cfloat>
sample_history::view(std::size_t antenna, std::int64_t start, std::size_t count) const
{
    if (start < d_page->first || start + static_cast<std::int64_t>(count) > end())
        throw std::out_of_range("the receiver asked for samples that it does not hold");
    return { d_page->at(antenna, start), count };
}

} // namespace gr::aerocpm
