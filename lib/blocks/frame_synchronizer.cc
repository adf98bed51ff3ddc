// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/buffered_block.h"
#include "blocks/frame_input.h"
#include "blocks/pdu_port.h"

#include <gnuradio/aerocpm/frame_synchronizer.h>

#include <boost/thread/thread_only.hpp>

namespace gr::aerocpm {
namespace {

class frame_synchronizer_impl : public frame_synchronizer, public frame_input
{
public:
    frame_synchronizer_impl(frame_finder finder, double bit_rate)
        : gr::block("frame_synchronizer", port(1), ports(0, 0, 0)),
          frame_input(std::move(finder), bit_rate)
    {
        message_port_register_out(d_pdus.name());
    }

    bool start() override
    {
        if (d_input.start(*this))
            restart_frames();
        return true;
    }

    int general_work(int /*noutput_items*/,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& /*out*/) override
    {
        if (d_pdus.wait_if_congested())
            return 0;
        publish(read_frames(*this, items_of<std::uint8_t>(available, in)));
        if (d_finder && d_finder->holds_frames())
            wait_for_bits();
        return 0;
    }

private:
    /* The scheduler does not call a block without outputs when its input pauses or ends, so this
     * waits within work(). A writer that has found the buffer full goes on only once no reader is
     * active in it, so the buffer is given up meanwhile. */
    void wait_for_bits()
    {
        const auto reader = detail()->input(0);
        reader->buffer()->decrement_active();
        const bool has_bits = bits_come_to(*reader);
        reader->buffer()->increment_active();
        if (!has_bits)
            publish(input_has_ended(*this, 0) ? frames_at_end() : frames_at_pause());
    }

    //! Returns false if the input ends or pauses.
    bool bits_come_to(gr::buffer_reader& reader)
    {
        constexpr double pause_s = 0.3;
        gr::tpb_detail& scheduler = detail()->d_tpb;
        scheduler.notify_upstream(detail().get());
        // A flowgraph that stops must still get the frames that are held.
        const boost::this_thread::disable_interruption uninterrupted;
        for (const idle_timer waiting; waiting.seconds() < pause_s;) {
            {
                const gr::thread::scoped_lock guard(*reader.mutex());
                if (reader.items_available() > 0 || reader.done())
                    return reader.items_available() > 0;
            }
            gr::thread::scoped_lock guard(scheduler.mutex);
            if (!scheduler.input_changed)
                scheduler.input_cond.timed_wait(guard, boost::posix_time::milliseconds(20));
            scheduler.input_changed = false;
        }
        return false;
    }

    void publish(const std::vector<pcm_frame>& frames)
    {
        for (const pcm_frame& frame : frames) {
            pmt::pmt_t dict = pmt::make_dict();
            const auto put = [&](const char* key, const pmt::pmt_t& value) {
                dict = pmt::acons(pmt::intern(key), value, dict);
            };
            put("bit", pmt::from_uint64(frame.first_bit));
            put("rx_time", time_tag(d_input.clock.time_of(static_cast<double>(frame.first_bit))));
            put("sync_errors", pmt::from_long(frame.sync_errors));
            put("flywheel", pmt::from_bool(frame.flywheel));
            put("damaged", pmt::from_bool(frame.damaged));
            put("consecutive", pmt::from_bool(frame.consecutive));
            d_pdus.publish(dict, frame.bytes);
        }
    }

    pdu_port d_pdus{ *this };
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
