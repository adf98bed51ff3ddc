// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tags.h>

#include <cmath>
#include <map>

namespace gr::aerocpm {

//! The time of any place in a stream, from the `rx_time` tags before it.
class stream_clock
{
public:
    explicit stream_clock(double sample_rate) : d_sample_rate(sample_rate) {}

    //! Until a tag says otherwise, the stream starts at time zero.
    void start_at_zero() { d_marks[0] = {}; }

    void note(const gr::tag_t& tag)
    {
        const pmt::pmt_t& time = tag.value;
        if (!pmt::is_tuple(time) || pmt::length(time) != 2)
            return;
        const pmt::pmt_t whole = pmt::tuple_ref(time, 0);
        const pmt::pmt_t fraction = pmt::tuple_ref(time, 1);
        const bool counts =
            pmt::is_uint64(whole) || (pmt::is_integer(whole) && pmt::to_long(whole) >= 0);
        if (counts && pmt::is_real(fraction))
            d_marks[static_cast<std::int64_t>(tag.offset)] = { pmt::to_uint64(whole),
                                                               pmt::to_double(fraction) };
        if (d_marks.size() > 4096)
            d_marks.erase(d_marks.begin());
    }

    //! PMT_NIL before the first tag.
    pmt::pmt_t time_of(double index) const
    {
        auto mark = d_marks.upper_bound(static_cast<std::int64_t>(std::max(index, 0.0)));
        if (mark == d_marks.begin())
            return pmt::PMT_NIL;
        const auto& [offset, time] = *--mark;
        const double seconds =
            time.second + std::max(index - static_cast<double>(offset), 0.0) / d_sample_rate;
        const double whole = std::floor(seconds);
        return pmt::make_tuple(pmt::from_uint64(time.first + static_cast<std::uint64_t>(whole)),
                               pmt::from_double(seconds - whole));
    }

private:
    double d_sample_rate;
    std::map<std::int64_t, std::pair<std::uint64_t, double>> d_marks;
};

} // namespace gr::aerocpm
