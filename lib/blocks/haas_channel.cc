// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/buffered_block.h"
#include "sim/emulator.h"

#include <gnuradio/aerocpm/haas_channel.h>

namespace gr::aerocpm {
namespace {

class haas_channel_impl : public haas_channel, public buffered_block<cfloat>
{
public:
    explicit haas_channel_impl(const channel_spec& spec)
        : gr::block("haas_channel", port(sizeof(cfloat)), port(sizeof(cfloat))),
          d_spec(spec),
          d_emulator(spec)
    {
        set_relative_rate(1 / (1 + 1e-6 * spec.clock_ppm));
    }

    void set_snr_db(double snr_db) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        channel_spec changed = d_spec;
        changed.snr_db = snr_db;
        d_emulator.set_front_end(changed);
        d_spec = changed;
    }

private:
    void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_emulator.push(
            { static_cast<const cfloat*>(in[0]), static_cast<std::size_t>(available[0]) }, d_out);
        consume_each(available[0]);
    }

    void finish() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_emulator.finish(d_out);
    }

    void restart() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_emulator = channel_emulator(d_spec);
    }

    channel_spec d_spec;
    channel_emulator d_emulator;
};

} // namespace

haas_channel::sptr haas_channel::make(const channel_spec& channel)
{
    return gnuradio::make_block_sptr<haas_channel_impl>(channel);
}

} // namespace gr::aerocpm
