// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/bit_input.h"
#include "blocks/buffered_block.h"
#include "pcm/source_selector.h"
#include "util/bits.h"
#include "util/stopwatch.h"

#include <gnuradio/aerocpm/pcm_blocks.h>

#include <algorithm>
#include <chrono>
#include <thread>
#include <utility>

namespace gr::aerocpm {
namespace {

class dqe_encoder_impl : public dqe_encoder, public buffered_block<std::uint8_t>
{
public:
    dqe_encoder_impl(int payload_bits, double bit_rate)
        : gr::block("dqe_encoder", port(sizeof(float)), port(1)),
          d_writer(payload_bits),
          d_input(bit_rate == 0 ? 1 : bit_rate),
          d_tags_times(bit_rate != 0)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

private:
    bool has_work() const override
    {
        return d_writer.bits_held() > 0 && d_input.is_at_burst_end(*this);
    }

    void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) override
    {
        d_input.read(
            *this,
            items_of<float>(available, in),
            [this](auto llrs) { write(llrs); },
            [this] { finish(); },
            [this](const gr::tag_t& tag) {
                if (!pmt::eq(tag.key, d_input.end_key))
                    d_block_tags.emplace_back(tag.key, tag.value);
            });
        if (has_work())
            finish();
    }

    void write(span<const float> llrs)
    {
        while (!llrs.empty()) {
            if (d_tags_times && d_writer.bits_held() == 0)
                d_block_tags.emplace_back(
                    d_time_key, time_tag(d_input.clock.time_of(static_cast<double>(d_bits))));
            const std::size_t room = d_writer.payload_bits() - d_writer.bits_held();
            const std::size_t count = std::min(room, llrs.size());
            if (count == room)
                tag_block();
            d_writer.write(llrs.first(count), d_out);
            llrs = llrs.subspan(count);
            d_bits += count;
        }
    }

    void tag_block()
    {
        for (const auto& [key, value] : std::exchange(d_block_tags, {}))
            tag_next(key, value);
    }

    void finish() override
    {
        if (d_writer.bits_held() > 0)
            tag_block();
        d_writer.flush(d_out);
    }

    void restart() override
    {
        d_input.start(*this);
        finish();
        d_bits = 0;
    }

    const pmt::pmt_t d_time_key = pmt::intern("rx_time");
    dqe_writer d_writer;
    bit_input d_input;
    bool d_tags_times;
    std::uint64_t d_bits = 0; //!< Bits taken in this run.
    //! Keys and values of the tags for the block that is being filled.
    std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>> d_block_tags;
};

class best_source_selector_impl : public best_source_selector, public buffered_block<std::uint8_t>
{
public:
    best_source_selector_impl(int sources, const std::string& output, double patience_s)
        : gr::block("best_source_selector", ports(sources, sources, 1), port(1)),
          d_encapsulates(output == "dqe"),
          d_unpacks(output == "bits"),
          d_patience_s(patience_s),
          d_selector(sources, d_encapsulates, patience_s > 0),
          d_silences(sources),
          d_stats(sources)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    std::vector<source_stats> stats() const override
    {
        rethrow_failure();
        const std::lock_guard lock(d_mutex);
        return d_stats;
    }

private:
    bool wants(std::size_t input) const override
    {
        return ended(input) ? all_ended() : d_selector.wants(input);
    }

    //! The scheduler can only wait for all inputs at once, so live ones are polled.
    bool has_work() const override { return d_patience_s > 0 && !all_ended(); }

    void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) override
    {
        // After a silence of all, each source has its whole patience again.
        const auto is_silent = [this](const idle_timer& each) {
            return each.seconds() > d_patience_s;
        };
        const bool has_any =
            std::any_of(available.begin(), available.end(), [](int count) { return count > 0; });
        if (has_any && (!std::exchange(d_has_begun, true) ||
                        std::all_of(d_silences.begin(), d_silences.end(), is_silent)))
            for (idle_timer& each : d_silences)
                each.restart();
        std::vector<bool> silent;
        bool has_input = false;
        for (std::size_t i = 0; i < in.size(); ++i) {
            if (ended(i)) {
                d_selector.end(i);
            } else if (d_selector.wants(i) && available[i] > 0) {
                d_selector.push(i, items_of<std::uint8_t>(available, in, i));
                consume(static_cast<int>(i), available[i]);
                has_input = true;
            }
            if (available[i] > 0)
                d_silences[i].restart();
            silent.push_back(is_silent(d_silences[i]));
        }
        if (d_patience_s > 0)
            d_selector.hurry(silent, d_out);
        else
            d_selector.run(d_out);
        if (d_patience_s > 0 && !has_input && d_out.empty())
            std::this_thread::sleep_for(std::chrono::milliseconds(2));
        publish();
    }

    void finish() override
    {
        for (std::size_t i = 0; i < d_silences.size(); ++i)
            d_selector.end(i);
        d_selector.run(d_out);
        d_selector.finish(d_out);
        publish();
    }

    void restart() override
    {
        d_selector = source_selector(d_silences.size(), d_encapsulates, d_patience_s > 0);
        d_has_begun = false;
        d_unpacked = 0;
        for (idle_timer& each : d_silences)
            each.restart();
    }

    //! The tags let a frame synchroniser distrust poor bits, and drop a frame that a gap has cut.
    void unpack(const std::vector<source_selector::bit_range>& poor_ranges)
    {
        const std::vector<std::uint8_t> bytes = std::exchange(d_out, {});
        d_out.resize(8 * bytes.size());
        unpack_bits(bytes.data(), d_out);
        const auto count = static_cast<std::int64_t>(d_out.size());
        if (d_unpacked == 0)
            tag_queued(0, pmt::intern("zero_fill"), pmt::PMT_T);
        for (const auto& [first, end] : poor_ranges) {
            const std::int64_t item = std::clamp<std::int64_t>(first - d_unpacked, 0, count - 1);
            tag_queued(item, pmt::intern("block_lost"), pmt::from_long(end - d_unpacked - item));
        }
        d_unpacked += count;
    }

    void publish()
    {
        if (!d_out.empty())
            if (const auto poor_ranges = d_selector.take_poor_ranges(); d_unpacks)
                unpack(poor_ranges);
        const std::lock_guard lock(d_mutex);
        d_stats = d_selector.stats();
    }

    bool d_encapsulates, d_unpacks, d_has_begun = false;
    double d_patience_s;
    source_selector d_selector;
    std::int64_t d_unpacked = 0; //!< The bits given in this run, with the `bits` output.
    std::vector<idle_timer> d_silences;
    mutable std::mutex d_mutex;
    std::vector<source_stats> d_stats;
};

} // namespace

dqe_encoder::sptr dqe_encoder::make(int payload_bits, double bit_rate)
{
    return gnuradio::make_block_sptr<dqe_encoder_impl>(payload_bits, bit_rate);
}

best_source_selector::sptr
best_source_selector::make(int sources, const std::string& output, double patience_s)
{
    if (output != "dqe" && output != "bytes" && output != "bits")
        refuse("output is '", output, "'; it must be dqe, bytes or bits");
    return gnuradio::make_block_sptr<best_source_selector_impl>(
        in_range("sources", sources, 1, 16), output, in_range("patience_s", patience_s, 0, 60));
}

} // namespace gr::aerocpm
