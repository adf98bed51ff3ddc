// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/buffered_block.h"
#include "blocks/stream_clock.h"
#include "unframed/frame_finder.h"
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
          d_clock(in_range("bit_rate", bit_rate, 1, 1e9)),
          d_max_errors(max_errors)
    {
        message_port_register_out(d_port);
        d_clock.start_at_zero();
    }

    std::uint64_t frames_found() const override { return d_found; }
    std::uint64_t frames_lost() const override { return d_lost; }

    int general_work(int /*noutput_items*/,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& /*out*/) override
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, available[0]);
        std::stable_sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
        std::size_t taken = 0;
        const auto take_until = [&](std::size_t end) {
            d_finder.push({ static_cast<const std::uint8_t*>(in[0]) + taken, end - taken },
                          d_frames);
            taken = end;
        };
        for (const gr::tag_t& tag : tags) {
            if (pmt::eq(tag.key, d_time_key))
                d_clock.note(tag);
            if (pmt::eq(tag.key, d_start_key)) {
                take_until(tag.offset - nitems_read(0));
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
        dict = pmt::dict_add(dict, pmt::intern("bit"), pmt::from_uint64(frame.first_bit));
        dict =
            pmt::dict_add(dict, d_time_key, d_clock.time_of(static_cast<double>(frame.first_bit)));
        dict = pmt::dict_add(dict, pmt::intern("sync_errors"), pmt::from_long(frame.sync_errors));
        dict = pmt::dict_add(
            dict, pmt::intern("flywheel"), pmt::from_bool(frame.sync_errors > d_max_errors));
        message_port_pub(d_port,
                         pmt::cons(dict, pmt::init_u8vector(frame.bytes.size(), frame.bytes)));
        ++d_found;
    }

    const pmt::pmt_t d_port = pmt::intern("pdus");
    const pmt::pmt_t d_time_key = pmt::intern("rx_time");
    const pmt::pmt_t d_start_key = pmt::intern("burst_start");
    frame_finder d_finder;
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
