// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/buffered_block.h"
#include "blocks/input_tags.h"
#include "blocks/pdu_port.h"
#include "blocks/stream_clock.h"
#include "pcm/frame_finder.h"
#include "util/check.h"

#include <gnuradio/aerocpm/frame_synchronizer.h>

#include <atomic>

namespace gr::aerocpm {
namespace {

class frame_synchronizer_impl : public frame_synchronizer
{
public:
    frame_synchronizer_impl(frame_finder finder, double bit_rate, int max_errors)
        : gr::block("frame_synchronizer", port(1), ports(0, 0, 0)),
          d_finder(std::move(finder)),
          d_clock(in_range("bit_rate", bit_rate, 1, 1e9), true),
          d_max_errors(max_errors)
    {
        message_port_register_out(d_pdus.name());
    }

    bool start() override
    {
        if (d_tags.start(*this)) {
            d_finder.restart();
            d_origin = d_finder.position();
            d_clock.restart();
        }
        return true;
    }

    std::uint64_t frames_found() const override { return d_found; }
    std::uint64_t frames_lost() const override { return d_lost; }

    int general_work(int /*noutput_items*/,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& /*out*/) override
    {
        if (d_pdus.wait_if_congested())
            return 0;
        const std::uint64_t first = d_tags.position();
        std::size_t taken = 0;
        const auto take_until = [&](std::size_t end) {
            d_finder.push({ static_cast<const std::uint8_t*>(in[0]) + taken, end - taken },
                          d_frames);
            taken = end;
        };
        for (const gr::tag_t& tag : d_tags.take(*this, available[0])) {
            if (pmt::eq(tag.key, d_time_key))
                d_clock.note(tag);
            if (pmt::eq(tag.key, d_start_key)) {
                take_until(tag.offset - first);
                d_finder.restart();
            }
        }
        take_until(available[0]);
        for (const pcm_frame& frame : std::exchange(d_frames, {}))
            publish(frame);
        d_lost = d_finder.frames_lost();
        consume_each(available[0]);
        return 0;
    }

private:
    void publish(const pcm_frame& frame)
    {
        pmt::pmt_t dict = pmt::make_dict();
        const std::uint64_t bit = frame.first_bit - d_origin;
        dict = pmt::dict_add(dict, pmt::intern("bit"), pmt::from_uint64(bit));
        dict = pmt::dict_add(dict, d_time_key, d_clock.time_of(static_cast<double>(bit)));
        dict = pmt::dict_add(dict, pmt::intern("sync_errors"), pmt::from_long(frame.sync_errors));
        dict = pmt::dict_add(
            dict, pmt::intern("flywheel"), pmt::from_bool(frame.sync_errors > d_max_errors));
        d_pdus.publish(dict, frame.bytes);
        ++d_found;
    }

    pdu_port d_pdus{ *this };
    const pmt::pmt_t d_time_key = pmt::intern("rx_time");
    const pmt::pmt_t d_start_key = pmt::intern("burst_start");
    frame_finder d_finder;
    std::uint64_t d_origin = 0; //!< the bits of earlier runs
    input_tags d_tags;
    stream_clock d_clock;
    int d_max_errors;
    std::vector<pcm_frame> d_frames;
    std::atomic<std::uint64_t> d_found{ 0 }, d_lost{ 0 };
};

} // namespace

frame_synchronizer::sptr frame_synchronizer::make(const std::string& sync_word,
                                                  int frame_bits,
                                                  double bit_rate,
                                                  int max_errors,
                                                  int flywheel,
                                                  int confirmations)
{
    return gnuradio::make_block_sptr<frame_synchronizer_impl>(
        frame_finder(sync_word, frame_bits, max_errors, flywheel, confirmations),
        bit_rate,
        max_errors);
}

} // namespace gr::aerocpm
