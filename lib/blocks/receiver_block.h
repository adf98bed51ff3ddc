// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/buffered_block.h"
#include "blocks/file_input.h"
#include "blocks/input_pacing.h"
#include "blocks/radio_tags.h"
#include "stream/stats_log.h"
#include "util/check.h"

#include <chrono>
#include <climits>

namespace gr::aerocpm {

//! Adapts either receiver to the scheduler: it feeds the receiver, and publishes its reports.
template <typename Interface, typename Receiver>
class receiver_block : public Interface, public buffered_block<std::uint8_t>
{
public:
    using Stats = typename Interface::stats_type;

    Stats totals() const override
    {
        rethrow_failure();
        return d_log.totals();
    }

    Stats stats() const override
    {
        rethrow_failure();
        return d_log.stats();
    }

    std::vector<Stats> take_seconds(bool with_rest) override
    {
        return d_log.take_seconds(with_rest);
    }
    std::vector<burst_extent> take_bursts() override { return d_log.take_bursts(); }
    std::vector<gr_complex> channel_response() const override
    {
        return d_receiver.channel_response();
    }
    double channel_span_hz() const override { return d_receiver.channel_span_hz(); }
    std::vector<gr_complex> equalized_symbols() const override
    {
        return d_receiver.equalized_symbols();
    }

    void read_files(std::vector<sample_file> files, std::optional<timestamp> start) override
    {
        if (files.size() != static_cast<std::size_t>(this->input_signature()->min_streams()))
            refuse("there are ", files.size(), " files; there must be one for each antenna");
        d_files.open(std::make_unique<file_source>(
            std::move(files), start, make_executor(d_threads > 1 ? d_threads : 0)));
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
    //! `threads` read the files, if there are any. The other arguments make the receiver.
    template <typename... Arguments>
    receiver_block(double sample_rate,
                   sample_format format,
                   int threads,
                   const Arguments&... arguments)
        : d_receiver(arguments...),
          d_sample_rate(sample_rate),
          d_format(format),
          d_pacing(*this, sample_rate),
          d_threads(threads)
    {
        set_tag_propagation_policy(TPP_DONT);
        for (const pmt::pmt_t& name : { d_channel_port, d_symbols_port, d_time_port })
            message_port_register_out(name);
    }

    //! Finishes the receiver's stream, and delivers the rest of its output.
    virtual void end_stream() = 0;

    bool has_work() const override { return reads_files() || d_receiver.busy(); }

    //! Gives the receiver a chunk of the files, or else the inputs. Returns the number of samples.
    std::size_t feed(const gr_vector_int& available, const gr_vector_const_void_star& in)
    {
        const bool from_files = reads_files();
        const std::size_t count = from_files ? d_receiver.read(*d_files.source()) : 0;
        if (count == 0)
            d_files.close();
        return from_files ? count : feed_inputs(available, in);
    }

    //! Publishes the time and the displays, and lets any thread read the counters, gaps and bursts.
    void report(Stats counters)
    {
        publish_time(counters.time_s);
        d_log.update(std::move(counters), d_receiver.input().take_gaps(), d_receiver.take_bursts());
        publish_displays();
    }

    //! Returns a position's time as the value of an `rx_time` tag, or PMT_NIL if it has none.
    pmt::pmt_t time_at(double position)
    {
        return time_tag(d_receiver.input().clock().time_of(position));
    }

    bool subscribed(const pmt::pmt_t& name) { return !pmt::is_null(message_subscribers(name)); }

    Receiver d_receiver; //!< It must outlive d_files, whose threads condition its samples.
    double d_sample_rate;

private:
    //! An antenna whose stream has ended counts as silent until all the streams have ended.
    bool wants(std::size_t input) const override { return !ended(input) || all_ended(); }

    bool reads_files() const { return d_files.source() != nullptr && !all_ended(); }
    bool gathers_output() const override { return reads_files(); }

    void finish() override
    {
        d_files.close();
        end_stream();
    }

    void restart() override
    {
        end_stream();
        d_receiver.restart();
        d_tags.restart();
        d_published_second.reset();
    }

    //! Takes the samples that all antennas have, but stops where the log is due an entry.
    int feed_inputs(const gr_vector_int& available, const gr_vector_const_void_star& in)
    {
        int count = INT_MAX;
        gr_vector_const_void_star antennas(in.size());
        for (std::size_t i = 0; i < in.size(); ++i)
            if (wants(i)) {
                count = std::min(count, available[i]);
                antennas[i] = in[i];
            }
        if (d_pacing.rests_for_more(count))
            return 0;
        const double until_entry =
            std::max(std::round(d_log.next_entry_in_s() * d_sample_rate), 1.0);
        count = count == INT_MAX ? 0 : static_cast<int>(std::min<double>(count, until_entry));

        std::vector<gr::tag_t> tags;
        if (antennas[0] != nullptr)
            get_tags_in_window(tags, 0, 0, count);
        stream_source source(
            { antennas, d_format }, count, d_tags.marks_in(std::move(tags), nitems_read(0)));
        d_receiver.read(source);
        for (std::size_t i = 0; i < in.size(); ++i)
            if (antennas[i] != nullptr)
                consume(static_cast<int>(i), count);
        return count;
    }

    //! Publishes the first sample's time, and then one time in each second of the source's clock.
    void publish_time(double time_s)
    {
        const auto& input = d_receiver.input();
        if (input.position() == 0 || d_published_second == std::floor(time_s))
            return;
        const double position = d_published_second ? static_cast<double>(input.position()) : 0;
        d_published_second = std::floor(input.clock().seconds_of(position, time_s));
        if (const pmt::pmt_t time = time_at(position); !pmt::is_null(time))
            message_port_pub(d_time_port, time);
    }

    //! Publishes them ten times a second, once there is something to show.
    void publish_displays()
    {
        const auto now = std::chrono::steady_clock::now();
        if (now < d_next_display)
            return;
        std::vector<float> gain_db;
        if (subscribed(d_channel_port))
            for (const gr_complex gain : channel_response())
                gain_db.push_back(10 * std::log10(std::norm(gain) + 1e-20F));
        if (!gain_db.empty()) {
            const pmt::pmt_t span_hz = pmt::from_double(channel_span_hz());
            message_port_pub(
                d_channel_port,
                pmt::cons(pmt::dict_add(pmt::make_dict(), pmt::intern("span_hz"), span_hz),
                          pmt::init_f32vector(gain_db.size(), gain_db)));
        }
        const auto symbols =
            subscribed(d_symbols_port) ? equalized_symbols() : std::vector<gr_complex>();
        if (!symbols.empty())
            message_port_pub(
                d_symbols_port,
                pmt::cons(pmt::make_dict(), pmt::init_c32vector(symbols.size(), symbols)));
        if (!gain_db.empty() || !symbols.empty())
            d_next_display = now + std::chrono::milliseconds(100);
    }

    const pmt::pmt_t d_symbols_port = pmt::intern("symbols");
    const pmt::pmt_t d_channel_port = pmt::intern("channel"), d_time_port = pmt::intern("time");
    sample_format d_format;
    input_pacing d_pacing;
    int d_threads;
    file_input d_files;
    radio_tags d_tags;
    stats_log<Stats> d_log;
    std::chrono::steady_clock::time_point d_next_display;
    std::optional<double> d_published_second;
};

} // namespace gr::aerocpm
