// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/conditioner.h"
#include "blocks/buffered_block.h"
#include "framed/rx/framed_signal.h"
#include "serial/unframed_signal.h"
#include <gnuradio/aerocpm/conditioner.h>

namespace gr::aerocpm {
namespace {

class conditioner_impl : public conditioner, public buffered_block<cfloat>
{
public:
    conditioner_impl(const wanted_signal& wanted, double sample_rate)
        : gr::block("conditioner", port(sizeof(cfloat)), port(sizeof(cfloat))),
          d_conditioner(wanted, 1, sample_rate),
          d_history(1, 0)
    {
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
    }

    link_stats stats() const override
    {
        rethrow_failure();
        const std::lock_guard lock(d_mutex);
        return d_stats;
    }

private:
    void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) override
    {
        const auto* const samples = static_cast<const cfloat*>(in[0]);
        const sample_chunk chunk{ static_cast<std::size_t>(available[0]), std::array{ samples } };
        d_history.follow(d_conditioner.condition(chunk, d_history.held()));
        consume_each(available[0]);
        deliver();
    }

    void finish() override
    {
        d_history.follow(d_conditioner.finish());
        deliver();
    }

    void restart() override { finish(); }

    void deliver()
    {
        const std::int64_t first = d_history.begin();
        const std::int64_t end = d_history.end();
        for (const blanked_span& pulse : d_history.erasures_of(0).blanked)
            if (pulse.start >= first && pulse.start < end)
                tag_queued(d_out.size() + pulse.start - first,
                           d_blanked_key,
                           pmt::from_long(pulse.end - pulse.start));
        const span<const cfloat> samples = d_history.view(0, first, end - first);
        d_out.insert(d_out.end(), samples.begin(), samples.end());
        d_history.forget_before(end);

        const std::lock_guard lock(d_mutex);
        d_stats.samples = end;
        d_conditioner.report().write_into(d_stats);
    }

    const pmt::pmt_t d_blanked_key = pmt::intern("blanked");
    signal_conditioner d_conditioner;
    sample_history d_history;
    mutable std::mutex d_mutex;
    link_stats d_stats;
};

} // namespace

conditioner::sptr conditioner::make(const link_spec& link)
{
    return gnuradio::make_block_sptr<conditioner_impl>(wanted_signal_of(link), link.sample_rate);
}

conditioner::sptr conditioner::make(const unframed_spec& link)
{
    return gnuradio::make_block_sptr<conditioner_impl>(wanted_signal_of(link), link.sample_rate);
}

} // namespace gr::aerocpm
