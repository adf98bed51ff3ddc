// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/sample_history.h"

#include <volk/volk.h>

#include <algorithm>
#include <stdexcept>

namespace gr::aerocpm {

namespace {

std::vector<const cfloat*> starts_in(const sample_page& page, std::int64_t position)
{
    std::vector<const cfloat*> starts(page.antennas);
    for (std::size_t a = 0; a < page.antennas; ++a)
        starts[a] = page.at(a, position);
    return starts;
}

} // namespace

void sample_page::resize(std::size_t antenna_count, std::size_t least_room)
{
    if (antenna_count == antennas && least_room <= room)
        return;
    antennas = antenna_count;
    room = least_room;
    d_samples.reset();
    d_samples = make_aligned<cfloat>(antennas * room);
}

sample_history::sample_history(std::size_t antennas, std::size_t lead_in, std::int64_t start)
    : d_page(std::make_shared<sample_page>()),
      d_first(start - static_cast<std::int64_t>(lead_in)),
      d_needed(d_first),
      d_end(start),
      d_staged(start),
      d_erasures(antennas)
{
    d_page->first = d_first;
    d_page->resize(antennas, lead_in);
    std::fill_n(d_page->at(0, d_first), antennas * lead_in, cfloat());
}

std::int64_t sample_history::oldest_kept() const
{
    return std::max(std::min(d_needed, d_end), d_first);
}

void sample_history::move_into(std::shared_ptr<sample_page> next)
{
    d_first = oldest_kept();
    for (std::size_t a = 0; a < antennas(); ++a)
        std::copy_n(d_page->at(a, d_first), d_staged - d_first, next->at(a, d_first));
    d_page = std::move(next);
    d_borrows = false;
}

void sample_history::new_page(std::size_t room)
{
    // Sizes are rounded up, so that a recycled page is seldom too small.
    constexpr std::size_t step = 1 << 15;
    const std::shared_ptr<sample_page> next = d_pages.take();
    next->first = oldest_kept();
    next->resize(antennas(), (3 * (held() + room) / step + 1) * step);
    move_into(next);
}

void sample_history::stage(const page_range& samples)
{
    if (samples.opens_page && samples.first == d_staged && samples.page->first <= oldest_kept())
        move_into(samples.page);
    if (samples.page == d_page) {
        d_staged += static_cast<std::int64_t>(samples.count);
        return;
    }
    stage(starts_in(*samples.page, samples.first), samples.count);
}

void sample_history::stage(const raw_samples& inputs, std::size_t count)
{
    if (d_borrows || d_staged - d_page->first + count > d_page->room)
        new_page(count);
    for (std::size_t a = 0; a < antennas(); ++a)
        inputs.convert(a, { in_place(a, d_staged), count });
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

void sample_history::follow(const history_update& next)
{
    for (std::size_t a = 0; a < next.removed.size(); ++a)
        d_erasures[a].append(next.removed[a], 0);
    if (!d_inverted && next.first <= oldest_kept()) {
        d_first = oldest_kept();
        d_page = next.page;
        d_end = d_staged = next.end;
        d_borrows = true;
        return;
    }
    append(starts_in(*next.page, d_end), next.end - d_end);
}

void sample_history::forget_before(std::int64_t index)
{
    d_needed = std::max(d_needed, index);
    for (erasures& removed : d_erasures)
        removed.forget_before(d_needed);
}

void sample_history::invert()
{
    new_page(0); // Other threads may be reading the current page.
    conjugate_from(d_first);
    d_inverted = !d_inverted;
    for (erasures& removed : d_erasures)
        removed.mirrored = d_inverted;
}

void sample_history::conjugate_from(std::int64_t start)
{
    for (std::size_t a = 0; a < antennas(); ++a) {
        cfloat* const first = d_page->at(a, start);
        volk_32fc_conjugate_32fc(first, first, d_end - start);
    }
}

span<const cfloat>
sample_history::view(std::size_t antenna, std::int64_t start, std::size_t count) const
{
    if (start < d_first || start + static_cast<std::int64_t>(count) > end())
        throw std::out_of_range("the receiver asked for samples that it does not hold");
    return { d_page->at(antenna, start), count };
}

span<const cfloat> sample_history::view_between(std::size_t antenna, double from, double to) const
{
    const std::int64_t start = std::max<std::int64_t>(std::llround(from), begin());
    const std::int64_t stop = std::min<std::int64_t>(std::llround(to), end());
    return stop > start ? view(antenna, start, stop - start) : span<const cfloat>();
}

} // namespace gr::aerocpm
