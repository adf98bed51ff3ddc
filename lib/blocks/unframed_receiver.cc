// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/receiver_block.h"
#include "pcm/bit_packer.h"
#include "serial/bit_receiver.h"
#include "util/check.h"
#include "util/stopwatch.h"

#include <gnuradio/aerocpm/unframed_receiver.h>

namespace gr::aerocpm {
namespace {

std::size_t item_size(const std::string& output)
{
    if (output != "bytes" && output != "bits" && output != "soft")
        refuse("output is '", output, "'; it must be bytes, bits or soft");
    return output == "soft" ? sizeof(float) : 1;
}

class unframed_receiver_impl : public receiver_block<unframed_receiver, bit_receiver>
{
public:
    unframed_receiver_impl(const unframed_spec& link,
                           const std::string& output,
                           int threads,
                           bool live,
                           int antennas,
                           sample_format format)
        : gr::block("unframed_receiver",
                    ports(antennas, antennas, sample_bytes(format)),
                    port(item_size(output))),
          receiver_block(link.sample_rate,
                         format,
                         threads,
                         link,
                         make_executor(threads > 1 || live ? threads : 0),
                         live,
                         antennas),
          d_bit_samples(link.sample_rate / link.bit_rate),
          d_soft(output == "soft"),
          d_item_bits(output == "bytes" ? 8 : 1)
    {
    }

    void expect_no_pauses() override { d_may_pause = false; }

private:
    //! The scheduler calls this four times a second while the block has no input.
    bool has_work() const override { return receiver_block::has_work() || pause_is_due(); }

    /* A source that delivers in large chunks has not paused between them. So the input has paused
     * only after twice the signal time of the latest chunk, within 0.2 to 2 s.
     */
    bool pause_is_due() const
    {
        constexpr double shortest_s = 0.2, longest_s = 2;
        return d_unflushed && d_idle.seconds() > std::clamp(2 * d_chunk_s, shortest_s, longest_s);
    }

    void note_input(std::size_t count)
    {
        constexpr double gap_s = 0.02;
        d_chunk_s =
            (d_idle.seconds() > gap_s ? 0 : d_chunk_s) + static_cast<double>(count) / d_sample_rate;
        d_idle.restart();
        d_unflushed = d_may_pause;
    }

    void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) override
    {
        const std::size_t count = feed(available, in);
        if (count > 0) {
            note_input(count);
        } else if (pause_is_due()) {
            d_receiver.pause();
            d_unflushed = false;
        }
        // With nothing else to do, wait a little for the workers, then look for input again.
        deliver(std::chrono::microseconds(count > 0 ? 0 : 200));
    }

    void end_stream() override
    {
        d_receiver.finish();
        d_unflushed = false;
        deliver();
    }

    void deliver(std::chrono::microseconds patience = {})
    {
        for (const bit_run& run : d_receiver.collect(patience)) {
            d_starting = d_starting || run.starts_burst;
            if (run.bits_missed)
                d_missed = d_missed.value_or(0) + *run.bits_missed;
            const std::size_t held = d_bits.size();
            if (run.llrs.size() + held >= (run.ends_burst ? 1 : d_item_bits))
                tag(run.position - static_cast<double>(held) * d_bit_samples);
            const auto length = static_cast<long>(run.llrs.size());
            if (run.lost)
                tag_next(d_lost_key, pmt::from_long(length));
            if (run.erased && length > 0)
                tag_next(d_erased_key, pmt::from_long(length));
            write(run);
            if (run.ends_burst)
                tag_next(d_end_key, pmt::PMT_T);
        }
        serial_stats counters = d_receiver.stats();
        if (d_item_bits == 8)
            counters.bytes = d_items;
        report(std::move(counters));
    }

    void tag(double position)
    {
        tag_next(d_time_key, time_at(position));
        if (std::exchange(d_starting, false))
            tag_next(d_start_key, pmt::from_long(std::max(std::lround(position), 0L)));
        if (const std::optional<long> missed = std::exchange(d_missed, std::nullopt))
            tag_next(d_missed_key, pmt::from_long(*missed));
    }

    void write(const bit_run& run)
    {
        if (d_soft) {
            const auto* const bytes = reinterpret_cast<const std::uint8_t*>(run.llrs.data());
            d_out.insert(d_out.end(), bytes, bytes + run.llrs.size() * sizeof(float));
        } else if (d_item_bits == 1) {
            append_decisions(run.llrs, d_out);
        } else {
            append_decisions(run.llrs, d_bits);
            const std::size_t count = run.ends_burst ? d_bits.size() : d_bits.size() / 8 * 8;
            append_packed({ d_bits.data(), count }, d_out);
            d_bits.erase(d_bits.begin(), d_bits.begin() + static_cast<std::ptrdiff_t>(count));
            d_items += ceil_div(count, 8);
        }
    }

    const pmt::pmt_t d_time_key = pmt::intern("rx_time");
    const pmt::pmt_t d_start_key = pmt::intern("burst_start");
    const pmt::pmt_t d_end_key = pmt::intern("burst_end");
    const pmt::pmt_t d_lost_key = pmt::intern("block_lost");
    const pmt::pmt_t d_erased_key = pmt::intern("bits_erased");
    const pmt::pmt_t d_missed_key = pmt::intern("bits_missed");
    std::optional<long> d_missed; //!< Bits that were sent before the burst that is starting.
    double d_bit_samples;
    bool d_soft;
    std::size_t d_item_bits; //!< Bits in one output item.
    std::vector<std::uint8_t> d_bits;
    std::uint64_t d_items = 0;
    bool d_starting = false, d_unflushed = false, d_may_pause = true;
    idle_timer d_idle;
    double d_chunk_s = 0;
};

} // namespace

unframed_receiver::sptr unframed_receiver::make(const unframed_spec& link,
                                                const std::string& output,
                                                int threads,
                                                bool live,
                                                int antennas,
                                                sample_format format)
{
    return gnuradio::make_block_sptr<unframed_receiver_impl>(
        link,
        output,
        in_range("threads", threads, 1, 64),
        live,
        in_range("antennas", antennas, 1, max_antennas),
        format);
}

} // namespace gr::aerocpm
