// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/buffered_block.h"
#include "blocks/file_input.h"
#include "blocks/input_tags.h"
#include "blocks/probes.h"
#include "blocks/stream_clock.h"
#include "util/check.h"

#include <gnuradio/aerocpm/link_stats.h>

#include <chrono>
#include <climits>
#include <mutex>
#include <utility>

namespace gr::aerocpm {

//! What the framed and the unframed receiver share: the antennas, their time, and their reports.
template <typename Interface>
class receiver_block : public Interface, public receiver_probe, public buffered_block<std::uint8_t>
{
public:
    bool start() override
    {
        d_tags.start(*this);
        return buffered_block::start();
    }

    link_stats stats() const override
    {
        rethrow_failure();
        const std::lock_guard lock(d_mutex);
        return d_stats;
    }

    std::vector<burst_extent> take_bursts() override
    {
        const std::lock_guard lock(d_mutex);
        return std::exchange(d_bursts, {});
    }

    void read_files(std::vector<sample_file> files, std::vector<capture_time> times) override
    {
        if (files.size() != static_cast<std::size_t>(input_signature()->min_streams()))
            refuse("there are ", files.size(), " files; there must be one for each antenna");
        d_files.give(std::move(files), std::move(times));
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
    receiver_block(stream_clock clock, int threads) : d_clock(std::move(clock)), d_files(threads)
    {
        message_port_register_out(d_channel_port);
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
            const std::size_t taken = d_files.feed(receiver, d_clock, d_overflows);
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

        note_times(antennas[0] != nullptr ? count : 0);
        receiver.push(antennas, count);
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

    //! Reads the time tags on the first input's next items, and counts the gaps that they show.
    void note_times(int count)
    {
        for (const gr::tag_t& tag : d_tags.take(*this, count))
            if (pmt::eq(tag.key, d_time_key) && d_clock.note(tag))
                ++d_overflows;
    }

    //! Makes them readable from any thread.
    void report(const link_stats& counters, const std::vector<burst_extent>& ended)
    {
        constexpr std::size_t most_bursts = 100'000; // for a caller that never takes them
        const std::lock_guard lock(d_mutex);
        d_stats = counters;
        d_stats.overflows = d_overflows;
        if (d_bursts.size() < most_bursts)
            d_bursts.insert(d_bursts.end(), ended.begin(), ended.end());
    }

    const pmt::pmt_t d_time_key = pmt::intern("rx_time");
    stream_clock d_clock;

private:
    const pmt::pmt_t d_channel_port = pmt::intern("channel");
    std::chrono::steady_clock::time_point d_next_display;
    input_tags d_tags;
    file_input d_files;
    mutable std::mutex d_mutex;
    link_stats d_stats;
    std::vector<burst_extent> d_bursts;
    std::uint64_t d_overflows = 0;
};

} // namespace gr::aerocpm
