// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>

#include <algorithm>
#include <thread>

namespace gr::aerocpm {

/*! A block's `pdus` output, with the back-pressure that GNU Radio's message queues lack.
 *
 * Those queues grow without limit, so the block must take no input while a reader is behind.
 */
class pdu_port
{
public:
    explicit pdu_port(gr::block& owner) : d_owner(owner) {}

    const pmt::pmt_t& name() const { return d_name; }
    bool subscribed() const { return !pmt::is_null(d_owner.message_subscribers(d_name)); }

    void publish(const pmt::pmt_t& metadata, const std::vector<std::uint8_t>& bytes)
    {
        d_largest = std::max(d_largest, bytes.size());
        d_owner.message_port_pub(d_name,
                                 pmt::cons(metadata, pmt::init_u8vector(bytes.size(), bytes)));
    }

    //! If a reader is behind, sleeps for 1 ms and returns true.
    bool wait_if_congested() const
    {
        constexpr std::size_t most_bytes = 4 << 20;
        constexpr std::size_t metadata_bytes = 1024;
        const std::size_t most = most_bytes / (d_largest + metadata_bytes);
        for (pmt::pmt_t rest = d_owner.message_subscribers(d_name); pmt::is_pair(rest);
             rest = pmt::cdr(rest)) {
            const auto reader = std::dynamic_pointer_cast<gr::block>(
                global_block_registry.block_lookup(pmt::caar(rest)));
            const bool running =
                reader && !reader->finished() && !(reader->detail() && reader->detail()->done());
            if (running && reader->nmsgs(pmt::cdar(rest)) > most) {
                std::this_thread::sleep_for(std::chrono::milliseconds(1));
                return true;
            }
        }
        return false;
    }

private:
    gr::block& d_owner;
    const pmt::pmt_t d_name = pmt::intern("pdus");
    std::size_t d_largest = 0;
};

} // namespace gr::aerocpm
