// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/buffered_block.h"
#include "blocks/frame_input.h"
#include "pcm/bit_packer.h"
#include "pcm/chapter10_writer.h"
#include "util/stopwatch.h"

#include <gnuradio/aerocpm/pcm_blocks.h>

namespace gr::aerocpm {
namespace {

class chapter10_packer_impl : public chapter10_packer,
                              public frame_input,
                              public buffered_block<std::uint8_t>
{
public:
    chapter10_packer_impl(chapter10_writer writer,
                          std::optional<frame_finder> finder,
                          double bit_rate,
                          double epoch_s,
                          bool live)
        : gr::block("chapter10_packer", port(1), port(1)),
          frame_input(std::move(finder), bit_rate),
          d_writer(std::move(writer)),
          d_epoch(std::llround(in_range("epoch_s", epoch_s, 0, 1e11) *
                               chapter10_writer::ticks_a_second)),
          d_live(live)
    {
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(pmt::intern("time"));
        set_msg_handler(pmt::intern("time"), [this](const pmt::pmt_t& time) { note_time(time); });
    }

    bool start() override
    {
        d_input.start(*this);
        d_idle.restart();
        return buffered_block::start();
    }

private:
    //! Converts an rx_time tuple to ticks of the 10 MHz relative time counter.
    std::int64_t ticks_of(const pmt::pmt_t& time) const
    {
        constexpr std::uint64_t year_9999 = 253'370'764'800;
        const auto seconds =
            static_cast<std::int64_t>(std::min(pmt::to_uint64(pmt::tuple_ref(time, 0)), year_9999));
        return seconds * chapter10_writer::ticks_a_second +
               std::llround(pmt::to_double(pmt::tuple_ref(time, 1)) *
                            chapter10_writer::ticks_a_second) +
               (seconds < chapter10_writer::first_dated_second ? d_epoch : 0);
    }

    std::int64_t time_of(std::uint64_t bit) const
    {
        return ticks_of(time_tag(d_input.clock.time_of(static_cast<double>(bit))));
    }

    void note_time(const pmt::pmt_t& time)
    {
        if (!pmt::is_tuple(time) || pmt::length(time) != 2 ||
            !pmt::is_uint64(pmt::tuple_ref(time, 0)) || !pmt::is_real(pmt::tuple_ref(time, 1)))
            return d_logger->error("a time must be a tuple like that of an rx_time tag");
        d_told_now = ticks_of(time);
        d_told_start = d_told_start.value_or(ticks_of(time));
    }

    //! The source's time while no bits come: as the `time` port tells it, or by the host's clock.
    std::optional<std::int64_t> time_in_pause() const
    {
        if (d_told_now || d_epoch == 0)
            return d_told_now;
        return time_of(d_bits_read) +
               std::llround(d_idle.seconds() * chapter10_writer::ticks_a_second);
    }

    //! The scheduler asks four times a second while a block has no input.
    bool has_work() const override
    {
        constexpr double pause_s = 0.3;
        if (!d_live || d_idle.seconds() < pause_s)
            return false;
        const std::optional<std::int64_t> now = time_in_pause();
        return d_unflushed || (now && d_writer.is_due(*now));
    }

    void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) override
    {
        if (available[0] > 0) {
            d_idle.restart();
            d_unflushed = true;
        } else if (has_work()) {
            pause();
        }
        const span<const std::uint8_t> bits = items_of<std::uint8_t>(available, in);
        d_bits_read += bits.size();
        if (d_finder)
            write_frames(read_frames(*this, bits));
        else
            d_input.read(
                *this, bits, [this](auto part) { take(part); }, [this] { finish(); });
    }

    void pause()
    {
        if (d_finder)
            write_frames(frames_at_pause());
        flush(d_bits.size() / 16 * 16);
        d_unflushed = false;
        if (const std::optional<std::int64_t> now = time_in_pause()) {
            d_writer.begin(d_told_start.value_or(time_of(0)), d_out);
            d_writer.pass_time(*now, d_out);
        }
    }

    void take(span<const std::uint8_t> bits)
    {
        append_bits(bits, d_bits);
        flush(d_bits.size() / d_writer.packet_bits() * d_writer.packet_bits());
    }

    void write_frames(const std::vector<pcm_frame>& frames)
    {
        for (const pcm_frame& frame : frames)
            d_writer.add_frame(frame, time_of(frame.first_bit), d_out);
    }

    //! Writes the waiting frames, or in throughput mode the first `count` waiting bits.
    void flush(std::size_t count)
    {
        d_writer.flush_frames(d_out);
        for (std::size_t done = 0; done < count; done += d_writer.packet_bits())
            d_writer.write_bits({ &d_bits[done], std::min(d_writer.packet_bits(), count - done) },
                                time_of(d_first + done),
                                d_out);
        d_bits.erase(d_bits.begin(), d_bits.begin() + static_cast<std::ptrdiff_t>(count));
        d_first += count;
    }

    void finish() override
    {
        if (d_finder)
            write_frames(frames_at_end());
        flush(d_bits.size());
    }

    void restart() override
    {
        finish();
        d_writer.restart();
        d_first = d_bits_read = 0;
        d_told_start = d_told_now = std::nullopt;
        if (d_finder)
            restart_frames();
    }

    chapter10_writer d_writer;
    std::int64_t d_epoch;
    bool d_live, d_unflushed = false;
    idle_timer d_idle;
    std::optional<std::int64_t> d_told_start, d_told_now; //!< First and latest `time` messages.
    std::vector<std::uint8_t> d_bits;
    std::uint64_t d_first = 0; //!< The number of d_bits[0] in the stream.
    std::uint64_t d_bits_read = 0;
};

} // namespace

chapter10_packer::sptr chapter10_packer::make(const std::string& tmats,
                                              double bit_rate,
                                              const std::string& sync_word,
                                              int frame_bits,
                                              int max_errors,
                                              int confirmations,
                                              int packet_bytes,
                                              double epoch_s,
                                              bool live)
{
    constexpr int flywheel = 2;
    std::optional<frame_finder> finder;
    if (!sync_word.empty())
        finder.emplace(sync_word, frame_bits, max_errors, flywheel, confirmations, true);
    return gnuradio::make_block_sptr<chapter10_packer_impl>(
        chapter10_writer(tmats, std::max(packet_bytes, 0), bit_rate),
        std::move(finder),
        bit_rate,
        epoch_s,
        live);
}

} // namespace gr::aerocpm
