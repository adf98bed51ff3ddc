// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/bit_input.h"
#include "pcm/frame_finder.h"
#include "stream/gap_ledger.h"

#include <gnuradio/aerocpm/frame_counter.h>

#include <deque>
#include <mutex>

namespace gr::aerocpm {

//! The base of a block that finds PCM frames in an unframed receiver's bits, and counts them.
class frame_input : virtual public frame_counter
{
public:
    frame_stats counters() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_counters;
    }

    std::vector<signal_gap> take_gaps() override
    {
        const std::lock_guard lock(d_mutex);
        const std::deque<signal_gap> taken = std::exchange(d_gaps, {});
        return { taken.begin(), taken.end() };
    }

    std::pair<std::uint64_t, std::uint64_t> frames_until(std::uint64_t bit) const override
    {
        const std::lock_guard lock(d_mutex);
        const auto next =
            std::partition_point(d_locks.begin(), d_locks.end(), [bit](const lock_start& each) {
                return each.first_bit < bit;
            });
        if (next == d_locks.begin())
            return { 0, 0 };
        const lock_start& start = *std::prev(next);
        return { std::min(start.found + (bit - start.first_bit) / d_frame_bits,
                          next == d_locks.end() ? d_counters.found : next->found),
                 start.lost };
    }

protected:
    frame_input(std::optional<frame_finder> finder, double bit_rate)
        : d_input(bit_rate),
          d_finder(std::move(finder)),
          d_frame_bits(d_finder ? d_finder->frame_bits() : 0),
          d_bit_rate(bit_rate)
    {
    }

    // The next three return the newly confirmed frames. Their first_bit counts from the run's
    // start.
    std::vector<pcm_frame> read_frames(gr::block& owner, span<const std::uint8_t> bits)
    {
        frame_finder& finder = d_finder.value();
        d_input.read(
            owner,
            bits,
            [&](auto part) { finder.push(part, d_frames); },
            [&] { finder.end_burst(d_frames); },
            [&](const gr::tag_t& tag) {
                const long count = pmt::is_integer(tag.value) ? pmt::to_long(tag.value) : -1;
                if (pmt::eq(tag.key, d_zero_fill_key))
                    finder.expect_zero_fill();
                if (count >= 0 && pmt::eq(tag.key, d_missed_key))
                    finder.bridge(count);
                if (count >= 0 && (pmt::eq(tag.key, d_erased_key) || pmt::eq(tag.key, d_lost_key)))
                    finder.distrust(count, pmt::eq(tag.key, d_erased_key));
            });
        return count_frames();
    }

    std::vector<pcm_frame> frames_at_pause()
    {
        d_finder.value().pause(d_frames);
        return count_frames();
    }

    std::vector<pcm_frame> frames_at_end()
    {
        d_finder.value().end_burst(d_frames);
        return count_frames();
    }

    //! Starts a new run of the flowgraph. The counters go on.
    void restart_frames()
    {
        d_finder.value().restart();
        d_origin = d_finder.value().position();
    }

    bit_input d_input;
    std::optional<frame_finder> d_finder;

private:
    //! The frame counts at the start of a run of consecutive frames.
    struct lock_start {
        std::uint64_t first_bit, found, lost;
    };

    std::vector<pcm_frame> count_frames()
    {
        const frame_finder& finder = d_finder.value();
        const std::lock_guard lock(d_mutex);
        for (pcm_frame& frame : d_frames) {
            if (d_locks.empty() || frame.first_bit != d_end)
                d_locks.push_back({ frame.first_bit, d_counters.found, frame.lost_before });
            d_end = frame.first_bit + d_frame_bits;
            frame.first_bit -= d_origin;
            ++d_counters.found;
            d_counters.damaged += frame.damaged ? 1 : 0;
            if (frame.unsynchronised_bits > 0)
                book_gap_before(frame);
        }
        while (d_locks.size() > most_listed_gaps)
            d_locks.pop_front();
        d_counters.lost = finder.frames_lost();
        d_counters.inverted = finder.inverted();
        d_counters.other_spacing = finder.other_spacing();
        return std::exchange(d_frames, {});
    }

    void book_gap_before(const pcm_frame& frame)
    {
        const double duration_s = static_cast<double>(frame.unsynchronised_bits) / d_bit_rate;
        const double end_s = d_input.clock.seconds_of(static_cast<double>(frame.first_bit));
        d_gaps.push_back({ 0, duration_s, "lost sync", 0, end_s - duration_s });
        if (d_gaps.size() > most_listed_gaps)
            d_gaps.pop_front();
        ++d_counters.gap_count;
        d_counters.gap_s += duration_s;
    }

    const pmt::pmt_t d_missed_key = pmt::intern("bits_missed");
    const pmt::pmt_t d_erased_key = pmt::intern("bits_erased");
    const pmt::pmt_t d_zero_fill_key = pmt::intern("zero_fill");
    const pmt::pmt_t d_lost_key = pmt::intern("block_lost");
    std::uint64_t d_frame_bits;
    double d_bit_rate;
    std::uint64_t d_origin = 0; //!< Bits that the finder took in earlier runs.
    std::uint64_t d_end = 0;    //!< The bit after the latest frame.
    std::vector<pcm_frame> d_frames;

    mutable std::mutex d_mutex;
    frame_stats d_counters;
    std::deque<signal_gap> d_gaps;
    std::deque<lock_start> d_locks;
};

} // namespace gr::aerocpm
