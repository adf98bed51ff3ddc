// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/link_stats.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

//! The counters of a block that finds PCM frames.
struct frame_stats {
    std::uint64_t found = 0;
    //! Frames missing between two others: within a burst, and across a continuous link's gaps.
    std::uint64_t lost = 0;
    std::uint64_t damaged = 0; //!< Found frames without a sync word, or from a failed code block.
    //! The distance between sync words in bits, if it is not the stated frame length; else 0.
    std::uint64_t other_spacing = 0;
    bool inverted = false;       //!< True if the latest frames had inverted polarity.
    std::uint64_t gap_count = 0; //!< Losses of frame sync while the receiver stayed locked.
    double gap_s = 0;            //!< The total length of those losses.
};

//! The interface of the blocks that find PCM frames. Any thread may read their statistics.
class AEROCPM_API frame_counter : virtual public gr::block
{
public:
    virtual frame_stats counters() const = 0;
    std::uint64_t frames_found() const { return counters().found; }
    std::uint64_t frames_lost() const { return counters().lost; }
    bool inverted() const { return counters().inverted; }

    //! The losses of frame sync since the previous call. They have a time_s, and no start_s.
    virtual std::vector<signal_gap> take_gaps() = 0;
    //! The numbers of frames found and lost before this bit of the input.
    virtual std::pair<std::uint64_t, std::uint64_t> frames_until(std::uint64_t bit) const = 0;
};

} // namespace gr::aerocpm
