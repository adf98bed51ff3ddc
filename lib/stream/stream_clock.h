// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/sample_file.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

namespace gr::aerocpm {

//! Gives the time of any position in a stream, from the latest timestamp before that position.
class stream_clock
{
public:
    //! With `from_zero`, the stream starts at time zero until a timestamp says otherwise.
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
        d_has_timestamp = false;
    }

    /*! Notes the time of the item at `offset`.
     *
     * If the time has jumped, returns how many items are missing, or zero if it has gone back. A
     * radio also gives the time when it is retuned, without a jump.
     */
    std::optional<double> note(std::int64_t offset, const timestamp& now)
    {
        const auto gap = std::exchange(d_has_timestamp, true) ? jump(offset, now) : std::nullopt;
        d_marks[offset] = now;
        if (d_marks.size() > 4096)
            d_marks.erase(d_marks.begin());
        return gap;
    }

    //! Returns nothing for a position before the first timestamp.
    std::optional<timestamp> time_of(double index) const
    {
        auto mark = d_marks.upper_bound(static_cast<std::int64_t>(std::max(index, 0.0)));
        if (mark == d_marks.begin())
            return {};
        const auto& [offset, then] = *--mark;
        const double seconds =
            then.second + std::max(index - static_cast<double>(offset), 0.0) / d_sample_rate;
        const double whole = std::floor(seconds);
        return timestamp(then.first + static_cast<std::uint64_t>(whole), seconds - whole);
    }

    //! Returns time_of() as one number of seconds, which resolves a date to about a microsecond.
    double seconds_of(double index, double before_first_timestamp = 0) const
    {
        const std::optional<timestamp> time = time_of(index);
        return time ? static_cast<double>(time->first) + time->second : before_first_timestamp;
    }

private:
    std::optional<double> jump(std::int64_t offset, const timestamp& now) const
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
    bool d_from_zero, d_has_timestamp = false;
    std::map<std::int64_t, timestamp> d_marks;
};

} // namespace gr::aerocpm
