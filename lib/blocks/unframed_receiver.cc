// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/receiver_block.h"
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

class unframed_receiver_impl : public receiver_block<unframed_receiver>
{
public:
    unframed_receiver_impl(const unframed_spec& link,
                           const std::string& output,
                           int threads,
                           bool live)
        : gr::block("unframed_receiver", port(sizeof(cfloat)), port(item_size(output))),
          receiver_block({ link.sample_rate, true }),
          d_receiver(link, make_executor(std::max(threads - 1, live ? 1 : 0)), live),
          d_bit_samples(link.sample_rate / link.bit_rate),
          d_soft(output == "soft"),
          d_item_bits(output == "bytes" ? 8 : 1)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

private:
    bool has_work() const override { return d_receiver.busy(); }

    void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) override
    {
        note_times(available[0]);
        d_receiver.push(
            { static_cast<const cfloat*>(in[0]), static_cast<std::size_t>(available[0]) });
        consume(0, available[0]);
        // With nothing else to do, wait a little for the workers, then look for input again.
        deliver(std::chrono::microseconds(available[0] > 0 ? 0 : 200));
    }

    void finish() override
    {
        d_receiver.finish();
        deliver();
    }

    void restart() override
    {
        finish();
        d_receiver.restart();
        d_clock.restart();
    }

    void deliver(std::chrono::microseconds patience = {})
    {
        for (const bit_run& run : d_receiver.collect(patience)) {
            d_starting = d_starting || run.starts_burst;
            if (run.llrs.size() + d_held_bits >= d_item_bits)
                tag(run.position - static_cast<double>(d_held_bits) * d_bit_samples);
            write(run);
        }
        link_stats counters = d_receiver.stats();
        if (d_item_bits == 8)
            counters.bytes = d_items;
        report(counters, d_receiver.take_bursts());
    }

    void tag(double position)
    {
        tag_next(d_time_key, d_clock.time_of(position));
        if (std::exchange(d_starting, false))
            tag_next(d_start_key, pmt::from_long(std::max(std::lround(position), 0L)));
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
                ++d_items;
            }
        };
        for (const float llr : run.llrs)
            put(llr > 0);
        while (run.ends_burst && d_held_bits > 0)
            put(false);
    }

    const pmt::pmt_t d_start_key = pmt::intern("burst_start");
    bit_receiver d_receiver;
    double d_bit_samples;
    bool d_soft;
    unsigned d_item_bits;
    unsigned d_held = 0, d_held_bits = 0;
    std::uint64_t d_items = 0;
    bool d_starting = false;
};

} // namespace

unframed_receiver::sptr unframed_receiver::make(const unframed_spec& link,
                                                const std::string& output,
                                                int threads,
                                                bool live)
{
    return gnuradio::make_block_sptr<unframed_receiver_impl>(
        link, output, in_range("threads", threads, 1, 64), live);
}

} // namespace gr::aerocpm
