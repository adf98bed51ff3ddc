// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/buffered_block.h"
#include "blocks/coding_menu.h"
#include "framed/tx/transmitter.h"
#include "serial/bit_transmitter.h"
#include "stream/burst_sequencer.h"

#include <gnuradio/aerocpm/link_transmitter.h>

#include <atomic>
#include <thread>

namespace gr::aerocpm {
namespace {

//! Connects a burst_sequencer to the scheduler: its ports, its messages and its tags.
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
          d_bursts(link, amplitude, idle_s),
          d_menu(link),
          d_length_tag(length_tag.empty() ? pmt::PMT_NIL : pmt::intern(length_tag)),
          d_sample_rate(link.sample_rate)
    {
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(pmt::intern("pdus"));
        set_msg_handler(pmt::intern("pdus"), [this](const pmt::pmt_t& pdu) { take_pdu(pdu); });
        message_port_register_in(pmt::intern("profile"));
        set_msg_handler(pmt::intern("profile"),
                        [this](const pmt::pmt_t& name) { take_name(name); });
    }

    void set_padding(int lead_in, int tail) override { d_bursts.set_padding(lead_in, tail); }
    void set_real_time(bool real_time) override { d_bursts.set_real_time(real_time); }
    void enable_packing() override { d_bursts.sender().pack_packets(); }
    void enable_continuous_carrier() override { d_bursts.keep_carrier(); }

    void add_coding(const std::string& name, const coding_spec& coding) override
    {
        d_menu.add(name, coding);
    }
    void set_coding(const std::string& name) override { d_menu.choose(name); }

    void set_test_pattern(const std::vector<std::uint8_t>& pattern) override
    {
        if constexpr (has_frames)
            d_bursts.sender().set_test_pattern(pattern);
    }

    bool start() override
    {
        d_bursts.start();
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

    void refuse_packet(const std::string& reason)
    {
        ++d_refused;
        d_logger->error("packet refused: {}", reason);
    }

    void send(span<const std::uint8_t> packet)
    {
        try {
            d_bursts.send_packet(packet);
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

    //! Starts a packet if `tag` is at `offset`. Otherwise returns the untagged bytes to discard.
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

    //! Queues packets until the input runs out or a burst is complete. Returns the bytes consumed.
    std::size_t take_tagged(span<const std::uint8_t> bytes)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, bytes.size(), d_length_tag);
        std::stable_sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
        auto tag = tags.cbegin();
        std::size_t taken = 0;
        while (taken < bytes.size() && (taken == 0 || !d_bursts.sender().end_is_queued())) {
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

    void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) override
    {
        if (finished()) // The block's only input is PDUs, and their source has ended.
            finish();
        if constexpr (has_frames)
            if (std::shared_ptr<codec> choice = d_menu.take_choice())
                d_bursts.sender().set_coding(std::move(choice));
        if (d_bursts.sendable())
            return;
        const bool has_input = !in.empty() && available[0] > 0;
        if (has_input) {
            const span<const std::uint8_t> bytes(static_cast<const std::uint8_t*>(in[0]),
                                                 available[0]);
            const bool is_tagged = !pmt::is_null(d_length_tag);
            if (!is_tagged)
                d_bursts.write(bytes);
            consume_each(static_cast<int>(is_tagged ? take_tagged(bytes) : bytes.size()));
        }
        if (d_bursts.poll(has_input)) {
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
            // Without this, a block with no stream input would sleep until the next message.
            detail()->d_tpb.notify_msg();
        }
    }

    int produce_in_place(cfloat* out, int room) override
    {
        const std::size_t count = d_bursts.generate(span<cfloat>(out, room), d_out, [this] {
            const auto buffer = detail()->output(0);
            const gr::thread::scoped_lock guard(*buffer->mutex());
            return buffer->bufsize() - 1 - buffer->space_available();
        });
        d_frames_sent = d_bursts.sender().frames_sent();
        for (const auto& [kind, offset, burst_samples] : d_bursts.events()) {
            if (kind == burst_event::known_length)
                add_tag("packet_len", offset, pmt::from_long(static_cast<long>(burst_samples)));
            else
                add_tag(
                    kind == burst_event::first_sample ? "tx_sob" : "tx_eob", offset, pmt::PMT_T);
            if (kind == burst_event::first_sample && nitems_written(0) == 0)
                add_tag("rx_rate", offset, pmt::from_double(d_sample_rate));
        }
        return static_cast<int>(count);
    }

    void add_tag(const char* key, std::size_t offset, const pmt::pmt_t& value)
    {
        if (d_out.empty())
            add_item_tag(0, nitems_written(0) + offset, pmt::intern(key), value);
        else
            tag_queued(offset, pmt::intern(key), value);
    }

    void finish() override
    {
        if (!d_packet.empty())
            send(std::exchange(d_packet, {}));
        d_packet_left = 0;
        d_bursts.end_input();
    }

    void restart() override
    {
        finish();
        d_bursts.restart();
    }

    bool has_work() const override { return d_bursts.has_work(); }

    burst_sequencer<Transmitter> d_bursts;
    coding_menu d_menu;
    pmt::pmt_t d_length_tag;
    double d_sample_rate;
    std::vector<std::uint8_t> d_packet; //!< The bytes so far of the current tagged packet.
    std::size_t d_packet_left = 0;      //!< The bytes that the current packet still lacks.
    bool d_skipping = false;            //!< True if the current packet was refused.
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
