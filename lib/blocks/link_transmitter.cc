// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/buffered_block.h"
#include "blocks/burst_pacer.h"
#include "blocks/coding_menu.h"
#include "framed/tx/transmitter.h"
#include "serial/bit_transmitter.h"
#include "util/check.h"

#include <gnuradio/aerocpm/link_transmitter.h>

#include <atomic>
#include <thread>

namespace gr::aerocpm {
namespace {

constexpr std::size_t max_queued_bytes = 64 << 20;

template <typename Transmitter>
class link_transmitter_impl : public link_transmitter, public buffered_block<cfloat>
{
public:
    template <typename Spec>
    link_transmitter_impl(const Spec& link,
                          float amplitude,
                          const std::string& length_tag,
                          double idle_s)
        : gr::block("link_transmitter", ports(0, 1, 1), port(sizeof(cfloat))),
          d_transmitter(link, amplitude),
          d_menu(link),
          d_length_tag(length_tag.empty() ? pmt::PMT_NIL : pmt::intern(length_tag)),
          d_idles(in_range("idle_s", idle_s, 0, 3600) > 0),
          d_pacer(link.sample_rate, idle_s),
          d_sample_rate(link.sample_rate)
    {
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(pmt::intern("pdus"));
        set_msg_handler(pmt::intern("pdus"), [this](const pmt::pmt_t& pdu) { take_pdu(pdu); });
        message_port_register_in(pmt::intern("profile"));
        set_msg_handler(pmt::intern("profile"),
                        [this](const pmt::pmt_t& name) { take_name(name); });
    }

    void set_padding(int lead_in, int tail) override
    {
        d_lead_in = in_range("lead_in", lead_in, 0, 1 << 26);
        d_tail = in_range("tail", tail, 0, 1 << 26);
    }

    void set_real_time(bool real_time) override { d_real_time = real_time; }

    void enable_packing() override { d_transmitter.pack_packets(); }
    void enable_continuous_carrier() override
    {
        d_transmitter.keep_carrier();
        d_continuous = true;
    }

    void add_coding(const std::string& name, const coding_spec& coding) override
    {
        d_menu.add(name, coding);
    }
    void set_coding(const std::string& name) override { d_menu.choose(name); }

    void set_test_pattern(const std::vector<std::uint8_t>& pattern) override
    {
        if constexpr (has_frames)
            d_transmitter.set_test_pattern(pattern);
    }

    bool start() override
    {
        d_pacer.set_real_time(d_real_time.value_or(d_idles || padded()), d_lead_in);
        d_pacer.reset();
        return buffered_block::start();
    }

    std::uint64_t frames_sent() const override
    {
        rethrow_failure();
        return d_frames_sent;
    }
    std::uint64_t packets_refused() const override { return d_refused; }

private:
    static constexpr bool has_frames = std::is_same_v<Transmitter, transmitter>;

    bool padded() const { return d_lead_in > 0 || d_tail > 0; }

    void refuse_packet(const std::string& reason)
    {
        ++d_refused;
        d_logger->error("packet refused: {}", reason);
    }

    void send(span<const std::uint8_t> packet)
    {
        if (d_transmitter.queued_bytes() > max_queued_bytes)
            return refuse_packet("64 MiB are already waiting to be sent");
        try {
            d_transmitter.send_packet(packet);
            if (d_transmitter.packs() || d_transmitter.fills())
                d_pacer.note_packet();
            else
                d_pacer.note_end();
        } catch (const std::invalid_argument& error) {
            refuse_packet(error.what());
        }
    }

    void take_pdu(const pmt::pmt_t& pdu)
    {
        if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu)))
            return refuse_packet("a PDU must be a pair of a dictionary and a u8vector");
        send(pmt::u8vector_elements(pmt::cdr(pdu)));
    }

    void take_name(const pmt::pmt_t& message)
    {
        const pmt::pmt_t name = pmt::is_pair(message) ? pmt::cdr(message) : message;
        try {
            if (!pmt::is_symbol(name))
                refuse("the message must be a profile's name, or a pair that ends in one");
            set_coding(pmt::symbol_to_string(name));
        } catch (const std::invalid_argument& error) {
            d_logger->error("the profile stays: {}", error.what());
        }
    }

    //! Starts a packet at the tag, if that is at the next byte. Returns how many bytes to pass
    //! over.
    std::size_t open_packet(const gr::tag_t* tag, std::uint64_t offset, std::size_t available)
    {
        if (tag == nullptr || tag->offset > offset) {
            refuse_packet("bytes came without a length tag");
            return tag == nullptr ? available : tag->offset - offset;
        }
        const long length = pmt::is_integer(tag->value) ? pmt::to_long(tag->value) : 0;
        d_skipping = length < 1 || length > static_cast<long>(max_packet_bytes);
        if (d_skipping)
            refuse_packet("its length tag is " + pmt::write_string(tag->value) +
                          "; it must be from 1 to " + std::to_string(max_packet_bytes));
        d_packet_left = std::max(length, 1L);
        return 0;
    }

    //! Takes packets until the bytes run out or one ends its burst. Returns how many bytes.
    std::size_t take_tagged(span<const std::uint8_t> bytes)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, bytes.size(), d_length_tag);
        std::stable_sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
        auto tag = tags.cbegin();
        std::size_t taken = 0;
        while (taken < bytes.size() && (taken == 0 || !d_transmitter.end_is_queued())) {
            const std::uint64_t offset = nitems_read(0) + taken;
            while (tag != tags.cend() && tag->offset < offset)
                ++tag;
            if (d_packet_left == 0)
                taken +=
                    open_packet(tag == tags.cend() ? nullptr : &*tag, offset, bytes.size() - taken);
            const auto part = bytes.subspan(taken, std::min(bytes.size() - taken, d_packet_left));
            taken += part.size();
            d_packet_left -= part.size();
            if (d_skipping || part.empty())
                continue;
            d_packet.insert(d_packet.end(), part.begin(), part.end());
            if (d_packet_left == 0) {
                send(d_packet);
                d_packet.clear();
            }
        }
        return taken;
    }

    void take(span<const std::uint8_t> bytes)
    {
        std::size_t count = bytes.size();
        if (pmt::is_null(d_length_tag)) {
            d_transmitter.write(bytes);
            d_pacer.note_input();
        } else {
            count = take_tagged(bytes);
        }
        consume_each(static_cast<int>(count));
    }

    //! Whether to send signal now.
    bool sendable() const
    {
        return d_transmitter.ready() &&
               (d_state == state::sending || d_transmitter.end_is_queued() ||
                d_transmitter.fills() || d_pacer.may_begin(d_transmitter.queued_s()));
    }

    //! Whether the clock may yet make it send, with no more input.
    bool waits_for_clock() const
    {
        if (!d_transmitter.fills())
            return d_pacer.waiting();
        return d_transmitter.holds_segment() && !d_input_ended &&
               (d_continuous || d_pacer.waiting());
    }

    void end_burst()
    {
        d_transmitter.end_burst();
        d_pacer.note_end();
    }

    void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) override
    {
        if (finished()) // it has PDUs alone, and their source has ended
            finish();
        if constexpr (has_frames)
            if (std::shared_ptr<codec> choice = d_menu.take_choice())
                d_transmitter.set_coding(std::move(choice));
        if (sendable())
            return;
        const bool has_input = !in.empty() && available[0] > 0;
        if (has_input)
            take({ static_cast<const std::uint8_t*>(in[0]),
                   static_cast<std::size_t>(available[0]) });
        if (sendable() || !waits_for_clock())
            return;
        if (!d_transmitter.fills() && d_pacer.should_end(d_state == state::sending))
            end_burst();
        else if (d_transmitter.fills() && !has_input && d_pacer.air_runs_low())
            d_transmitter.release();
        else if (d_zeros == 0 && !has_input)
            pause();
    }

    void pause()
    {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
        // Otherwise a block without a stream input sleeps until the next message.
        detail()->d_tpb.notify_msg();
    }

    /* A radio starts on what one call gives it. So the lead-in leaves together with as much signal
     * as there is room for, and a short tail together with the burst's end. */
    int produce_in_place(cfloat* out, int room) override
    {
        const span<cfloat> space(out, room);
        if (d_state != state::sending && sendable()) {
            d_zeros = d_state == state::silent ? d_lead_in : 0;
            if (d_state == state::silent)
                add_tag("tx_sob", 0, pmt::PMT_T);
            if (nitems_written(0) == 0)
                add_tag("rx_rate", 0, pmt::from_double(d_sample_rate));
            d_state = state::sending;
        }
        std::size_t made = d_state == state::sending ? write_zeros(space, 0) : 0;
        const auto sending = [&] {
            return d_state == state::sending && d_zeros == 0 && d_transmitter.ready();
        };
        while (sending() && made + d_transmitter.largest_piece() <= space.size())
            made += account(d_transmitter.generate(out + made), made);
        const bool queues = made == 0 && sending();
        if (queues)
            account(append_piece(d_transmitter, d_out), 0);
        // The next burst may cut a tail short, so a long one leaves in small chunks.
        constexpr std::size_t tail_chunk = 1 << 15;
        const std::size_t tail =
            d_state == state::trailing && !queues && !sendable()
                ? write_zeros(space.first(std::min(space.size(), made + tail_chunk)), made)
                : 0;
        const auto buffer = detail()->output(0);
        const gr::thread::scoped_lock guard(*buffer->mutex());
        d_pacer.note_output(
            made + d_out.size(), tail, buffer->bufsize() - 1 - buffer->space_available());
        return static_cast<int>(made + tail);
    }

    //! Of the lead-in or the tail, from `place` on. Returns how many.
    std::size_t write_zeros(span<cfloat> space, std::size_t place)
    {
        const std::size_t count = std::min(d_zeros, space.size() - place);
        std::fill_n(space.data() + place, count, cfloat());
        d_zeros -= count;
        end_if_done(place + count);
        return count;
    }

    //! Returns the piece's length. It starts at `place` in this call's output.
    std::size_t account(const burst_piece& made, std::size_t place)
    {
        d_frames_sent = d_transmitter.frames_sent();
        if (made.burst_samples > 0 && !padded())
            add_tag("packet_len", place, pmt::from_long(static_cast<long>(made.burst_samples)));
        if (made.ends_burst) {
            d_state = state::trailing;
            d_zeros = d_tail;
            end_if_done(place + made.samples);
        }
        return made.samples;
    }

    void end_if_done(std::size_t end)
    {
        if (d_state == state::trailing && d_zeros == 0) {
            add_tag("tx_eob", end - 1, pmt::PMT_T);
            d_state = state::silent;
        }
    }

    void add_tag(const char* key, std::size_t place, const pmt::pmt_t& value)
    {
        if (d_out.empty())
            add_item_tag(0, nitems_written(0) + place, pmt::intern(key), value);
        else
            tag_queued(place, pmt::intern(key), value);
    }

    void finish() override
    {
        if (!d_packet.empty())
            send(std::exchange(d_packet, {}));
        d_packet_left = 0;
        d_input_ended = true;
        end_burst();
    }

    //! A run that was stopped has left a burst open. Its rest gets a lead-in of its own.
    void restart() override
    {
        finish();
        d_input_ended = false;
        d_state = state::silent;
        d_zeros = 0;
    }

    bool has_work() const override
    {
        return d_transmitter.ready() || waits_for_clock() || d_zeros > 0;
    }

    Transmitter d_transmitter;
    coding_menu d_menu;
    pmt::pmt_t d_length_tag;
    bool d_idles, d_continuous = false, d_input_ended = false;
    std::optional<bool> d_real_time;
    burst_pacer d_pacer;
    double d_sample_rate;
    std::vector<std::uint8_t> d_packet;
    std::size_t d_packet_left = 0;
    bool d_skipping = false;
    enum class state { silent, sending, trailing } d_state = state::silent;
    std::size_t d_lead_in = 0, d_tail = 0, d_zeros = 0;
    std::atomic<std::uint64_t> d_frames_sent{ 0 }, d_refused{ 0 };
};

} // namespace

link_transmitter::sptr link_transmitter::make(const link_spec& link,
                                              float amplitude,
                                              const std::string& length_tag,
                                              double idle_s)
{
    return gnuradio::make_block_sptr<link_transmitter_impl<transmitter>>(
        link, amplitude, length_tag, idle_s);
}

link_transmitter::sptr link_transmitter::make(const unframed_spec& link,
                                              float amplitude,
                                              const std::string& length_tag,
                                              double idle_s)
{
    return gnuradio::make_block_sptr<link_transmitter_impl<bit_transmitter>>(
        link, amplitude, length_tag, idle_s);
}

} // namespace gr::aerocpm
