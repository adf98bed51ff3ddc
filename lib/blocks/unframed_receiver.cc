// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/buffered_block.h"
#include "blocks/stream_clock.h"
#include "unframed/bit_receiver.h"
#include "util/check.h"

#include <gnuradio/aerocpm/unframed_receiver.h>

namespace gr::aerocpm {
namespace {

std::size_t item_size(const std::string& output)
{
    if (output != "bytes" && output != "bits" && output != "soft")
        refuse("output is '", output, "'; it must be bytes, bits or soft");
    return output == "soft" ? sizeof(float) : 1;
}

class unframed_receiver_impl : public unframed_receiver, public buffered_block<std::uint8_t>
{
public:
    unframed_receiver_impl(const unframed_spec& link, const std::string& output)
        : gr::block("unframed_receiver", port(sizeof(cfloat)), port(item_size(output))),
          d_receiver(link),
          d_clock(link.sample_rate),
          d_bit_samples(link.sample_rate / link.bit_rate),
          d_soft(output == "soft"),
          d_item_bits(output == "bytes" ? 8 : 1)
    {
        set_tag_propagation_policy(TPP_DONT);
        d_clock.start_at_zero();
    }

    link_stats stats() const override
    {
        const std::lock_guard lock(d_stats_mutex);
        return d_stats;
    }

    std::vector<burst_extent> take_bursts() override
    {
        const std::lock_guard lock(d_stats_mutex);
        return std::exchange(d_bursts, {});
    }

private:
    void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) override
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, available[0], d_time_key);
        for (const gr::tag_t& tag : tags) {
            d_clock.note(tag);
            d_overflows += tag.offset > 0 ? 1 : 0;
        }
        d_receiver.push(
            { static_cast<const cfloat*>(in[0]), static_cast<std::size_t>(available[0]) });
        consume(0, available[0]);
        deliver();
    }

    void finish() override
    {
        d_receiver.finish();
        deliver();
    }

    void deliver()
    {
        for (const bit_run& run : d_receiver.collect()) {
            d_starting = d_starting || run.starts_burst;
            if (run.llrs.size() + d_held_bits >= d_item_bits)
                tag(run.position - static_cast<double>(d_held_bits) * d_bit_samples);
            write(run);
        }
        const std::lock_guard lock(d_stats_mutex);
        d_stats = d_receiver.stats();
        d_stats.overflows = d_overflows;
        if (d_item_bits == 8)
            d_stats.bytes = next_offset();
        if (d_bursts.empty())
            d_bursts = d_receiver.take_bursts();
    }

    void tag(double position)
    {
        add_item_tag(0, next_offset(), d_time_key, d_clock.time_of(position));
        if (std::exchange(d_starting, false))
            add_item_tag(
                0, next_offset(), d_start_key, pmt::from_long(std::max(std::lround(position), 0L)));
    }

    void write(const bit_run& run)
    {
        if (d_soft) {
            const auto* const bytes = reinterpret_cast<const std::uint8_t*>(run.llrs.data());
            d_out.insert(d_out.end(), bytes, bytes + run.llrs.size() * sizeof(float));
            return;
        }
        const auto put = [this](bool one) {
            d_held = d_held << 1U | (one ? 1U : 0U);
            if (++d_held_bits == d_item_bits) {
                d_out.push_back(static_cast<std::uint8_t>(d_held));
                d_held = d_held_bits = 0;
            }
        };
        for (const float llr : run.llrs)
            put(llr > 0);
        while (run.ends_burst && d_held_bits > 0)
            put(false);
    }

    const pmt::pmt_t d_time_key = pmt::intern("rx_time");
    const pmt::pmt_t d_start_key = pmt::intern("burst_start");
    bit_receiver d_receiver;
    stream_clock d_clock;
    double d_bit_samples;
    bool d_soft;
    unsigned d_item_bits;
    unsigned d_held = 0, d_held_bits = 0;
    bool d_starting = false;
    std::uint64_t d_overflows = 0;
    mutable std::mutex d_stats_mutex;
    link_stats d_stats;
    std::vector<burst_extent> d_bursts;
};

} // namespace

unframed_receiver::sptr unframed_receiver::make(const unframed_spec& link,
                                                const std::string& output)
{
    return gnuradio::make_block_sptr<unframed_receiver_impl>(link, output);
}

} // namespace gr::aerocpm
