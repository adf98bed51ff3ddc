// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>

namespace gr::aerocpm {

/*! The tags on a block's first input, with offsets that count from the start of the run.
 *
 * GNU Radio's own offsets start again from zero at every unlock().
 */
class input_tags
{
public:
    //! Call it from start(). Returns whether this is a new run.
    bool start(const gr::block& owner)
    {
        const bool is_new_run = d_run.lock() != owner.detail();
        if (is_new_run)
            *this = {};
        d_run = owner.detail();
        return is_new_run;
    }

    //! Returns the tags on the next `count` items, in order. The block must then consume the items.
    std::vector<gr::tag_t> take(gr::block& owner, std::size_t count)
    {
        const std::uint64_t first = owner.nitems_read(0);
        std::vector<gr::tag_t> tags;
        owner.detail()->input(0)->get_tags_in_range(tags, first, first + count, owner.unique_id());
        std::stable_sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
        for (gr::tag_t& tag : tags)
            tag.offset += d_position - first;
        d_position += count;
        return tags;
    }

    //! Returns the offset of the next item.
    std::uint64_t position() const { return d_position; }

private:
    std::weak_ptr<gr::block_detail> d_run;
    std::uint64_t d_position = 0;
};

} // namespace gr::aerocpm
