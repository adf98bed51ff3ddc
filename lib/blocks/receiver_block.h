// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/buffered_block.h"
#include "blocks/file_input.h"
#include "blocks/input_tags.h"
#include "blocks/stream_clock.h"
#include "stream/gap_ledger.h"
#include "util/check.h"

#include <gnuradio/aerocpm/link_stats.h>

#include <atomic>
#include <chrono>
#include <climits>
#include <mutex>
#include <utility>

namespace gr::aerocpm {

//! What the framed and the unframed receiver share: the antennas, their time, and their reports.
template <typename Interface>
class receiver_block : public Interface, public buffered_block<std::uint8_t>
{
public:
    bool start() override
    {
        d_tags.start(*this);
        return buffered_block::start();
    }

    link_stats totals() const override
    {
        rethrow_failure();
        const std::lock_guard lock(d_mutex);
        return d_stats;
    }

    link_stats stats() const override
    {
        rethrow_failure();
        const std::lock_guard lock(d_mutex);
        return with_gaps(0);
    }

    std::vector<link_stats> take_seconds(bool with_rest) override
    {
        const std::lock_guard lock(d_mutex);
        d_keeps_seconds = true;
        if (with_rest)
            keep_second();
        return std::exchange(d_seconds, {});
    }

    std::vector<burst_extent> take_bursts() override
    {
        const std::lock_guard lock(d_mutex);
        return std::exchange(d_bursts, {});
    }

    void read_files(std::vector<sample_file> files,
                    std::optional<receiver_base::start_time> start) override
    {
        if (files.size() != static_cast<std::size_t>(this->input_signature()->min_streams()))
            refuse("there are ", files.size(), " files; there must be one for each antenna");
        d_files.give(std::move(files), start);
    }

    std::pair<std::int64_t, bool> wait_for_files(double patience_s) override
    {
        return d_files.wait(patience_s);
    }

    bool stop() override
    {
        d_files.close();
        return true;
    }

protected:
    //! With `from_zero`, the stream has a time even without a tag.
    receiver_block(double sample_rate, bool from_zero, int threads)
        : d_sample_rate(sample_rate),
          d_clock(sample_rate, from_zero),
          d_files(threads)
    {
        message_port_register_out(d_channel_port);
        message_port_register_out(d_time_port);
    }

    //! An antenna whose stream has ended counts as silent until they all have.
    bool wants(std::size_t input) const override { return !ended(input) || all_ended(); }

    bool reads_files() const { return d_files.is_open() && !all_ended(); }
    bool gathers_output() const override { return reads_files(); }

    //! Gives the receiver what all antennas have, and returns how many samples that is.
    template <typename Receiver>
    int
    feed(Receiver& receiver, const gr_vector_int& available, const gr_vector_const_void_star& in)
    {
        if (reads_files()) {
            const std::size_t taken = d_files.feed(receiver, d_clock);
            d_tags.skip(taken);
            return static_cast<int>(taken);
        }
        int count = INT_MAX;
        std::vector<const gr_complex*> antennas(in.size());
        for (std::size_t i = 0; i < in.size(); ++i)
            if (wants(i)) {
                count = std::min(count, available[i]);
                antennas[i] = static_cast<const gr_complex*>(in[i]);
            }
        count = count == INT_MAX ? 0 : count;

        if (d_keeps_seconds) // Only this thread changes d_stats.
            count = static_cast<int>(std::clamp<double>(
                std::round((std::floor(d_stats.signal_s + 1e-9) + 1 - d_stats.signal_s) *
                           d_sample_rate),
                std::min(count, 1),
                count));

        std::uint64_t position = d_tags.position();
        const std::uint64_t end = position + count;
        const auto push_until = [&](std::uint64_t stop) {
            receiver.push(antennas, stop - position);
            for (const gr_complex*& each : antennas)
                each += each != nullptr ? stop - position : 0;
            position = stop;
        };
        for (const auto& [offset, how] : find_breaks(antennas[0] != nullptr ? count : 0)) {
            push_until(offset);
            receiver.interrupt(how);
        }
        push_until(end);
        for (std::size_t i = 0; i < in.size(); ++i)
            if (antennas[i] != nullptr)
                consume(static_cast<int>(i), count);
        return count;
    }

    bool subscribed(const pmt::pmt_t& name) { return !pmt::is_null(message_subscribers(name)); }

    //! True ten times a second.
    bool display_is_due()
    {
        const auto now = std::chrono::steady_clock::now();
        if (now < d_next_display)
            return false;
        d_next_display = now + std::chrono::milliseconds(100);
        return true;
    }

    void publish_channel()
    {
        std::vector<float> gain_db;
        if (subscribed(d_channel_port))
            for (const gr_complex gain : this->channel_response())
                gain_db.push_back(10 * std::log10(std::norm(gain) + 1e-20F));
        if (!gain_db.empty())
            message_port_pub(
                d_channel_port,
                pmt::cons(pmt::make_dict(), pmt::init_f32vector(gain_db.size(), gain_db)));
    }

    //! Makes the counters, and the receiver's new bursts and gaps, readable from any thread.
    template <typename Receiver>
    void report(Receiver& receiver, link_stats counters)
    {
        constexpr std::size_t most_bursts = 100'000; // for a caller that never takes them
        const std::vector<burst_extent> ended = receiver.take_bursts();
        const auto position = static_cast<double>(d_tags.position());
        counters.overflows = d_overflows;
        counters.retunes = d_retunes;
        counters.time_s = d_clock.seconds_of(position, counters.signal_s);
        publish_time(position, counters.time_s);

        const std::lock_guard lock(d_mutex);
        const bool is_next_second =
            std::floor(counters.signal_s + 1e-9) > std::floor(d_stats.signal_s + 1e-9);
        d_stats = std::move(counters);
        for (signal_gap& gap : receiver.take_gaps()) {
            // The time jumps at an overflow's own sample.
            gap.time_s = d_clock.seconds_of(static_cast<double>(gap.sample) - 0.5, gap.start_s);
            d_gaps.push_back(std::move(gap));
            if (d_gaps.size() > most_listed_gaps)
                d_gaps.pop_front();
        }
        if (d_bursts.size() < most_bursts)
            d_bursts.insert(d_bursts.end(), ended.begin(), ended.end());
        if (d_keeps_seconds && is_next_second)
            keep_second();
    }

    void restart_clock()
    {
        d_clock.restart();
        d_frequency.reset();
        d_published_second.reset();
    }

    const pmt::pmt_t d_time_key = pmt::intern("rx_time");
    double d_sample_rate;
    stream_clock d_clock;

private:
    /* Reads the tags on the first input's next items. After an overflow, gr-soapy tags a radio that
     * has no clock with its unchanged frequency alone. */
    std::map<std::uint64_t, stream_break> find_breaks(int count)
    {
        std::map<std::uint64_t, stream_break> breaks;
        const std::vector<gr::tag_t> tags = d_tags.take(*this, count);
        for (const gr::tag_t& tag : tags) {
            if (const auto lost = pmt::eq(tag.key, d_time_key) ? d_clock.note(tag) : std::nullopt) {
                breaks[tag.offset].is_overflow = true;
                breaks[tag.offset].lost_samples += *lost;
            }
            if (!pmt::eq(tag.key, d_frequency_key) || !pmt::is_real(tag.value))
                continue;
            const auto is_its_time = [&](const gr::tag_t& other) {
                return other.offset == tag.offset && pmt::eq(other.key, d_time_key);
            };
            const std::optional<double> before =
                std::exchange(d_frequency, pmt::to_double(tag.value));
            if (before && before != d_frequency)
                breaks[tag.offset].is_retune = true;
            else if (before && std::none_of(tags.begin(), tags.end(), is_its_time))
                breaks[tag.offset].is_overflow = true;
        }
        for (const auto& [offset, how] : breaks) {
            d_overflows += how.is_overflow ? 1 : 0;
            d_retunes += how.is_retune ? 1 : 0;
        }
        return breaks;
    }

    //! Once for each second of the source's clock.
    void publish_time(double position, double time_s)
    {
        if (position == 0 || d_published_second == std::floor(time_s))
            return;
        if (!d_published_second)
            position = 0;
        d_published_second = std::floor(d_clock.seconds_of(position, time_s));
        if (const pmt::pmt_t time = d_clock.time_of(position); !pmt::is_null(time))
            message_port_pub(d_time_port, time);
    }

    //! The counters with the listed gaps after the first this many.
    link_stats with_gaps(std::uint64_t skipped) const
    {
        link_stats stats = d_stats;
        const auto count = std::min<std::size_t>(stats.gap_count - skipped, d_gaps.size());
        stats.gaps.assign(d_gaps.end() - static_cast<std::ptrdiff_t>(count), d_gaps.end());
        return stats;
    }

    void keep_second()
    {
        d_seconds.push_back(with_gaps(d_gaps_in_seconds));
        d_gaps_in_seconds = d_stats.gap_count;
    }

    const pmt::pmt_t d_frequency_key = pmt::intern("rx_freq");
    const pmt::pmt_t d_channel_port = pmt::intern("channel"), d_time_port = pmt::intern("time");
    std::chrono::steady_clock::time_point d_next_display;
    input_tags d_tags;
    file_input d_files;
    std::optional<double> d_frequency, d_published_second;
    std::uint64_t d_overflows = 0, d_retunes = 0;

    mutable std::mutex d_mutex;
    link_stats d_stats;
    std::vector<burst_extent> d_bursts;
    std::deque<signal_gap> d_gaps;
    std::atomic<bool> d_keeps_seconds{ false };
    std::vector<link_stats> d_seconds;
    std::uint64_t d_gaps_in_seconds = 0;
};

} // namespace gr::aerocpm
