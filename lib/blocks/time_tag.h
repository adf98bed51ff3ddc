// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/sample_file.h>
#include <pmt/pmt.h>

#include <optional>

namespace gr::aerocpm {

//! Reads the value of an `rx_time` tag. Returns nothing if the value is malformed.
inline std::optional<timestamp> timestamp_in(const pmt::pmt_t& value)
{
    if (!pmt::is_tuple(value) || pmt::length(value) != 2)
        return {};
    const pmt::pmt_t whole = pmt::tuple_ref(value, 0);
    const pmt::pmt_t fraction = pmt::tuple_ref(value, 1);
    const bool is_count =
        pmt::is_uint64(whole) || (pmt::is_integer(whole) && pmt::to_long(whole) >= 0);
    if (!is_count || !pmt::is_real(fraction))
        return {};
    return timestamp(pmt::to_uint64(whole), pmt::to_double(fraction));
}

//! Makes the value of an `rx_time` tag, or PMT_NIL if there is no time.
inline pmt::pmt_t time_tag(const std::optional<timestamp>& time)
{
    return time ? pmt::make_tuple(pmt::from_uint64(time->first), pmt::from_double(time->second))
                : pmt::PMT_NIL;
}

} // namespace gr::aerocpm
