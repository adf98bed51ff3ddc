// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/time_tag.h"
#include "stream/stream_source.h"

#include <gnuradio/tags.h>

namespace gr::aerocpm {

//! Turns a source's `rx_time` and `rx_freq` tags into the marks of a stream_source.
class radio_tags
{
public:
    //! `first` is the offset of the first sample of the stretch that has the tags.
    stream_source::marks marks_in(std::vector<gr::tag_t> tags, std::uint64_t first)
    {
        std::stable_sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
        stream_source::marks marks;
        for (const gr::tag_t& tag : tags)
            if (pmt::eq(tag.key, d_time_key))
                marks[tag.offset - first].time = timestamp_in(tag.value);
        for (const gr::tag_t& tag : tags) {
            if (!pmt::eq(tag.key, d_frequency_key) || !pmt::is_real(tag.value))
                continue;
            const auto before = std::exchange(d_frequency_hz, pmt::to_double(tag.value));
            source_mark& mark = marks[tag.offset - first];
            // If a radio has no clock, gr-soapy marks an overflow by repeating the frequency alone.
            if (before && before != d_frequency_hz)
                mark.gap.is_retune = true;
            else if (before && !mark.time)
                mark.gap.is_overflow = true;
        }
        return marks;
    }

    void restart() { d_frequency_hz.reset(); }

private:
    const pmt::pmt_t d_time_key = pmt::intern("rx_time"), d_frequency_key = pmt::intern("rx_freq");
    std::optional<double> d_frequency_hz;
};

} // namespace gr::aerocpm
