// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/bit_input.h"
#include "blocks/buffered_block.h"
#include "blocks/pdu_port.h"
#include "pcm/frame_finder.h"
#include "util/check.h"

#include <gnuradio/aerocpm/frame_synchronizer.h>

#include <atomic>

namespace gr::aerocpm {
namespace {

class frame_synchronizer_impl : public frame_synchronizer
{
public:
    frame_synchronizer_impl(frame_finder finder, double bit_rate)
        : gr::block("frame_synchronizer", port(1), ports(0, 0, 0)),
          d_finder(std::move(finder)),
          d_input(bit_rate)
    {
        message_port_register_out(d_pdus.name());
    }

    bool start() override
    {
        if (d_input.start(*this)) {
            d_finder.restart();
            d_origin = d_finder.position();
        }
        return true;
    }

    std::uint64_t frames_found() const override { return d_found; }
    std::uint64_t frames_lost() const override { return d_lost; }
    bool inverted() const override { return d_inverted; }

    int general_work(int /*noutput_items*/,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& /*out*/) override
    {
        if (d_pdus.wait_if_congested())
            return 0;
        d_input.read(
            *this,
            items_of<std::uint8_t>(available, in),
            [this](auto bits) { d_finder.push(bits, d_frames); },
            [this] { d_finder.restart(); });
        for (const pcm_frame& frame : std::exchange(d_frames, {}))
            publish(frame);
        d_lost = d_finder.frames_lost();
        d_inverted = d_finder.inverted();
        return 0;
    }

private:
    void publish(const pcm_frame& frame)
    {
        pmt::pmt_t dict = pmt::make_dict();
        const std::uint64_t bit = frame.first_bit - d_origin;
        dict = pmt::dict_add(dict, pmt::intern("bit"), pmt::from_uint64(bit));
        dict = pmt::dict_add(dict, d_time_key, d_input.clock.time_of(static_cast<double>(bit)));
        dict = pmt::dict_add(dict, pmt::intern("sync_errors"), pmt::from_long(frame.sync_errors));
        dict = pmt::dict_add(dict, pmt::intern("flywheel"), pmt::from_bool(frame.flywheel));
        d_pdus.publish(dict, frame.bytes);
        ++d_found;
    }

    pdu_port d_pdus{ *this };
    const pmt::pmt_t d_time_key = pmt::intern("rx_time");
    frame_finder d_finder;
    std::uint64_t d_origin = 0; //!< the bits of earlier runs
    bit_input d_input;
    std::vector<pcm_frame> d_frames;
    std::atomic<std::uint64_t> d_found{ 0 }, d_lost{ 0 };
    std::atomic<bool> d_inverted{ false };
};

} // namespace

frame_synchronizer::sptr frame_synchronizer::make(const std::string& sync_word,
                                                  int frame_bits,
                                                  double bit_rate,
                                                  int max_errors,
                                                  int flywheel,
                                                  int confirmations,
                                                  bool any_polarity)
{
    return gnuradio::make_block_sptr<frame_synchronizer_impl>(
        frame_finder(sync_word, frame_bits, max_errors, flywheel, confirmations, any_polarity),
        bit_rate);
}

} // namespace gr::aerocpm
