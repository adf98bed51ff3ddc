// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/bit_input.h"
#include "blocks/buffered_block.h"
#include "pcm/bit_packer.h"
#include "pcm/chapter10_writer.h"
#include "util/stopwatch.h"

#include <gnuradio/aerocpm/pcm_blocks.h>

#include <atomic>

namespace gr::aerocpm {
namespace {

class chapter10_packer_impl : public chapter10_packer, public buffered_block<std::uint8_t>
{
public:
    chapter10_packer_impl(chapter10_writer writer,
                          std::optional<frame_finder> finder,
                          double bit_rate,
                          double epoch_s,
                          bool live)
        : gr::block("chapter10_packer", port(1), port(1)),
          d_writer(std::move(writer)),
          d_finder(std::move(finder)),
          d_input(bit_rate),
          d_epoch(std::llround(in_range("epoch_s", epoch_s, 0, 1e11) *
                               chapter10_writer::ticks_a_second)),
          d_live(live)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    bool start() override
    {
        d_input.start(*this);
        return buffered_block::start();
    }

    std::uint64_t frames_found() const override { return d_found; }
    std::uint64_t frames_lost() const override { return d_lost; }
    bool inverted() const override { return d_inverted; }

private:
    std::int64_t time_of(std::uint64_t bit) const
    {
        constexpr std::uint64_t year_9999 = 253'370'764'800;
        const pmt::pmt_t time = d_input.clock.time_of(static_cast<double>(bit));
        const auto seconds =
            static_cast<std::int64_t>(std::min(pmt::to_uint64(pmt::tuple_ref(time, 0)), year_9999));
        return seconds * chapter10_writer::ticks_a_second +
               std::llround(pmt::to_double(pmt::tuple_ref(time, 1)) *
                            chapter10_writer::ticks_a_second) +
               (seconds < chapter10_writer::first_dated_second ? d_epoch : 0);
    }

    //! The scheduler asks four times a second while a block has no input.
    bool has_work() const override
    {
        constexpr double pause_s = 0.3;
        return d_live && d_unflushed && d_idle.seconds() > pause_s;
    }

    void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) override
    {
        if (available[0] > 0) {
            d_idle.restart();
            d_unflushed = true;
        } else if (has_work()) {
            flush(d_bits.size() / 16 * 16);
            d_unflushed = false;
        }
        d_input.read(
            *this,
            items_of<std::uint8_t>(available, in),
            [this](auto bits) { take(bits); },
            [this] { finish(); });
    }

    void take(span<const std::uint8_t> bits)
    {
        if (d_finder) {
            d_finder->push(bits, d_frames);
            write_frames();
            d_inverted = d_finder->inverted();
            return;
        }
        append_bits(bits, d_bits);
        flush(d_bits.size() / d_writer.packet_bits() * d_writer.packet_bits());
    }

    //! The flywheel's frames with no trace of a sync word wait for one that follows them in step.
    void write_frames()
    {
        std::size_t done = 0;
        for (std::size_t i = 0; i < d_frames.size(); ++i) {
            if (i > done &&
                d_frames[i].first_bit != d_frames[i - 1].first_bit + d_finder->frame_bits())
                d_dropped += i - std::exchange(done, i);
            if (d_frames[i].flywheel &&
                5 * static_cast<std::size_t>(d_frames[i].sync_errors) > d_finder->sync_bits())
                continue;
            for (; done <= i; ++done, ++d_found)
                d_writer.add_frame(
                    d_frames[done], time_of(d_frames[done].first_bit - d_origin), d_out);
        }
        d_frames.erase(d_frames.begin(), d_frames.begin() + static_cast<std::ptrdiff_t>(done));
        d_lost = d_finder->frames_lost() + d_dropped;
    }

    //! Writes the frames, or so many of the bits.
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
        flush(d_bits.size());
        d_frames.clear();
        if (d_finder)
            d_finder->restart();
    }

    void restart() override
    {
        finish();
        d_writer.restart();
        d_first = 0;
        d_origin = d_finder ? d_finder->position() : 0;
    }

    chapter10_writer d_writer;
    std::optional<frame_finder> d_finder;
    bit_input d_input;
    std::int64_t d_epoch;
    bool d_live, d_unflushed = false;
    idle_timer d_idle;
    std::vector<pcm_frame> d_frames;
    std::vector<std::uint8_t> d_bits;
    std::uint64_t d_first = 0;  //!< the number of the first of those
    std::uint64_t d_origin = 0; //!< the finder's bits of earlier runs
    std::uint64_t d_dropped = 0;
    std::atomic<std::uint64_t> d_found{ 0 }, d_lost{ 0 };
    std::atomic<bool> d_inverted{ false };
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
