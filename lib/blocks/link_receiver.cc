// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/pdu_port.h"
#include "blocks/receiver_block.h"
#include "framed/rx/receiver.h"
#include "util/bits.h"
#include "util/check.h"

#include <gnuradio/aerocpm/link_receiver.h>

namespace gr::aerocpm {
namespace {

using namespace std::chrono_literals;

receiver_options observed(receiver_options options, decltype(options.observer) observer)
{
    options.observer = std::move(observer);
    return options;
}

class link_receiver_impl : public receiver_block<link_receiver, receiver>
{
public:
    link_receiver_impl(const link_spec& link,
                       const receiver_options& options,
                       const std::string& length_tag,
                       sample_format format)
        : gr::block("link_receiver",
                    ports(options.antennas, options.antennas, sample_bytes(format)),
                    port(1)),
          receiver_block(link.sample_rate,
                         format,
                         static_cast<int>(options.workers->threads()),
                         link,
                         observed(options, [this](auto& frame) { count_pattern_errors(frame); })),
          d_length_tag(length_tag.empty() ? pmt::PMT_NIL : pmt::intern(length_tag))
    {
        for (const pmt::pmt_t& name : { d_pdus.name(), d_reports_port })
            message_port_register_out(name);
    }

    void set_test_pattern(const std::vector<std::uint8_t>& pattern) override
    {
        d_pattern = pattern;
    }
    void set_ladder(const std::vector<rung>& ladder) override { d_receiver.set_ladder(ladder); }

private:
    void count_pattern_errors(const received_frame& frame)
    {
        const span<const std::uint8_t> heard = frame.best_payload();
        const std::size_t count = std::min(heard.size(), d_pattern.size());
        d_pattern_bits += 8 * count;
        d_pattern_errors += differing_bits(d_pattern.data(), heard.first(count));
    }

    //! Publishes the rate advice, as the JSON text that docs/adaptive-rate.md specifies.
    void publish_report()
    {
        const auto advice = d_receiver.take_report();
        if (!advice || !subscribed(d_reports_port))
            return;
        const std::string text = fmt::format(
            R"({{"format":1,"profile":"{}","snr_db":{:.1f}}})", advice->name, advice->snr_db);
        const std::vector<std::uint8_t> bytes(text.begin(), text.end());
        message_port_pub(d_reports_port,
                         pmt::cons(pmt::make_dict(), pmt::init_u8vector(bytes.size(), bytes)));
    }

    void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) override
    {
        if (d_pdus.wait_if_congested())
            return;
        const std::size_t count = feed(available, in);
        // With nothing else to do, wait a little for the workers, then look for input again.
        deliver(d_receiver.collect(count > 0 ? 0us : 200us));
    }

    void end_stream() override
    {
        d_receiver.finish();
        deliver(d_receiver.collect());
    }

    void deliver(const std::vector<received_packet>& packets)
    {
        framed_stats counters = d_receiver.stats();
        counters.pattern_bits = d_pattern_bits;
        counters.pattern_bit_errors = d_pattern_errors;
        report(std::move(counters));
        publish_report();
        const bool wanted = !packets.empty() && d_pdus.subscribed();
        const bool tagged = !pmt::is_null(d_length_tag);
        for (const received_packet& packet : packets) {
            if (tagged)
                tag_next(d_length_tag, pmt::from_long(static_cast<long>(packet.bytes.size())));
            d_out.insert(d_out.end(), packet.bytes.begin(), packet.bytes.end());
            if (wanted && packet.whole)
                d_pdus.publish(metadata(packet), packet.bytes);
        }
    }

    pmt::pmt_t metadata(const received_packet& packet)
    {
        pmt::pmt_t dict = pmt::make_dict();
        // dict_add() would search the dictionary for each key first.
        const auto put = [&](const char* key, const pmt::pmt_t& value) {
            dict = pmt::acons(pmt::intern(key), value, dict);
        };
        put("sequence", pmt::from_uint64(packet.sequence));
        put("sample", pmt::from_long(packet.position));
        put("locked", pmt::from_bool(packet.locked));
        put("snr_db", pmt::from_double(packet.snr_db));
        put("cfo_hz", pmt::from_double(packet.cfo_hz));
        put("clock_ppm", pmt::from_double(packet.clock_ppm));
        put("iterations", pmt::from_long(packet.iterations));
        put("frames_lost", pmt::from_uint64(packet.frames_lost));
        if (const pmt::pmt_t time = time_at(static_cast<double>(packet.position));
            !pmt::is_null(time))
            put("rx_time", time);
        return dict;
    }

    pdu_port d_pdus{ *this };
    const pmt::pmt_t d_reports_port = pmt::intern("reports");
    pmt::pmt_t d_length_tag;
    std::vector<std::uint8_t> d_pattern;
    std::uint64_t d_pattern_bits = 0, d_pattern_errors = 0;
};

} // namespace

link_receiver::sptr link_receiver::make(const link_spec& link,
                                        const std::vector<coding_spec>& other_codings,
                                        int antennas,
                                        int threads,
                                        bool live,
                                        const std::string& length_tag,
                                        sample_format format)
{
    const receiver_options options{ other_codings,
                                    in_range("antennas", antennas, 1, max_antennas),
                                    make_executor(in_range("threads", threads, 1, 64)),
                                    live };
    return gnuradio::make_block_sptr<link_receiver_impl>(link, options, length_tag, format);
}

} // namespace gr::aerocpm
