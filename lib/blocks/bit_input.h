// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/input_tags.h"
#include "blocks/time_tag.h"
#include "stream/stream_clock.h"
#include "util/check.h"
#include "util/span.h"

namespace gr::aerocpm {

//! A block's input from an unframed receiver: its items in bursts, and their times.
class bit_input
{
public:
    explicit bit_input(double bit_rate = 1) : clock(in_range("bit_rate", bit_rate, 1, 1e9), true) {}

    //! Call it from start() or restart(). Returns whether this is a new run.
    bool start(const gr::block& owner)
    {
        const bool is_new_run = d_tags.start(owner);
        if (is_new_run)
            clock.restart();
        return is_new_run;
    }

    //! Consumes the items. It calls take(items) for them in order, begin() before each burst, and
    //! mark(tag) before the item of each tag but `rx_time`.
    template <typename T, typename Take, typename Begin>
    void read(gr::block& owner,
              span<const T> items,
              const Take& take,
              const Begin& begin,
              const std::function<void(const gr::tag_t&)>& mark = {})
    {
        const std::uint64_t first = d_tags.position();
        std::size_t taken = 0;
        for (const gr::tag_t& tag : d_tags.take(owner, items.size())) {
            if (pmt::eq(tag.key, d_time_key)) {
                if (const auto time = timestamp_in(tag.value))
                    clock.note(static_cast<std::int64_t>(tag.offset), *time);
                continue;
            }
            take(items.subspan(taken, tag.offset - first - taken));
            taken = tag.offset - first;
            if (pmt::eq(tag.key, d_start_key))
                begin();
            if (mark)
                mark(tag);
        }
        take(items.subspan(taken));
        owner.consume_each(static_cast<int>(items.size()));
    }

    //! Whether the items so far end a burst. The receiver says so before it has a next item.
    bool is_at_burst_end(const gr::block& owner) const
    {
        const gr::buffer_reader_sptr reader = owner.detail()->input(0);
        const std::uint64_t next = reader->nitems_read();
        std::vector<gr::tag_t> tags;
        reader->get_tags_in_range(tags, next, next + 1, owner.unique_id());
        return std::any_of(tags.begin(), tags.end(), [this](const gr::tag_t& tag) {
            return pmt::eq(tag.key, end_key);
        });
    }

    stream_clock clock;
    const pmt::pmt_t end_key = pmt::intern("burst_end");

private:
    const pmt::pmt_t d_time_key = pmt::intern("rx_time");
    const pmt::pmt_t d_start_key = pmt::intern("burst_start");
    input_tags d_tags;
};

template <typename T>
span<const T>
items_of(const gr_vector_int& available, const gr_vector_const_void_star& in, std::size_t input = 0)
{
    return { static_cast<const T*>(in[input]), static_cast<std::size_t>(available[input]) };
}

} // namespace gr::aerocpm
