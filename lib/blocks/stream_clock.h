// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tags.h>

#include <cmath>
#include <map>
#include <optional>
#include <utility>

namespace gr::aerocpm {

//! The time of any place in a stream, from the `rx_time` tags before it.
class stream_clock
{
public:
    //! With `from_zero`, the stream starts at time zero until a tag says otherwise.
    stream_clock(double sample_rate, bool from_zero)
        : d_sample_rate(sample_rate),
          d_from_zero(from_zero)
    {
        restart();
    }

    void restart()
    {
        d_marks.clear();
        if (d_from_zero)
            d_marks[0] = {};
        d_tagged = false;
    }

    /*! If the tag shows a gap in the stream, returns how many samples are missing, or zero where
     * the time has gone back. A radio also tags the time when it is retuned, without a jump.
     */
    std::optional<double> note(const gr::tag_t& tag)
    {
        const pmt::pmt_t& value = tag.value;
        if (!pmt::is_tuple(value) || pmt::length(value) != 2)
            return {};
        const pmt::pmt_t whole = pmt::tuple_ref(value, 0);
        const pmt::pmt_t fraction = pmt::tuple_ref(value, 1);
        const bool counts =
            pmt::is_uint64(whole) || (pmt::is_integer(whole) && pmt::to_long(whole) >= 0);
        if (!counts || !pmt::is_real(fraction))
            return {};
        return note(
            static_cast<std::int64_t>(tag.offset), pmt::to_uint64(whole), pmt::to_double(fraction));
    }

    std::optional<double> note(std::int64_t offset, std::uint64_t whole, double fraction)
    {
        const time now{ whole, fraction };
        const auto gap = std::exchange(d_tagged, true) ? jump(offset, now) : std::nullopt;
        d_marks[offset] = now;
        if (d_marks.size() > 4096)
            d_marks.erase(d_marks.begin());
        return gap;
    }

    //! The same as time_of() in seconds, to a microsecond.
    double seconds_of(double index, double before_first_tag = 0) const
    {
        auto mark = d_marks.upper_bound(static_cast<std::int64_t>(std::max(index, 0.0)));
        if (mark == d_marks.begin())
            return before_first_tag;
        const auto& [offset, then] = *--mark;
        return static_cast<double>(then.first) + then.second +
               std::max(index - static_cast<double>(offset), 0.0) / d_sample_rate;
    }

    //! PMT_NIL before the first tag.
    pmt::pmt_t time_of(double index) const
    {
        auto mark = d_marks.upper_bound(static_cast<std::int64_t>(std::max(index, 0.0)));
        if (mark == d_marks.begin())
            return pmt::PMT_NIL;
        const auto& [offset, then] = *--mark;
        const double seconds =
            then.second + std::max(index - static_cast<double>(offset), 0.0) / d_sample_rate;
        const double whole = std::floor(seconds);
        return pmt::make_tuple(pmt::from_uint64(then.first + static_cast<std::uint64_t>(whole)),
                               pmt::from_double(seconds - whole));
    }

private:
    using time = std::pair<std::uint64_t, double>; //!< whole seconds, and their fraction

    std::optional<double> jump(std::int64_t offset, const time& now) const
    {
        // A resampler rounds the tags' offsets, and keeps its rate in single precision.
        constexpr double rounding_samples = 2.5;
        constexpr double rate_error = 2e-7;
        const auto& [last_offset, last] = *d_marks.rbegin();
        const auto counted = static_cast<double>(offset - last_offset);
        const double seconds = static_cast<double>(now.first) - static_cast<double>(last.first) +
                               now.second - last.second;
        const double missing = seconds * d_sample_rate - counted;
        if (std::abs(missing) <= rounding_samples + rate_error * counted)
            return {};
        return std::max(missing, 0.0);
    }

    double d_sample_rate;
    bool d_from_zero, d_tagged = false;
    std::map<std::int64_t, time> d_marks;
};

} // namespace gr::aerocpm
