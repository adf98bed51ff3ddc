// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/bit_input.h"
#include "blocks/buffered_block.h"
#include "sim/emulator.h"

#include <gnuradio/aerocpm/haas_channel.h>

namespace gr::aerocpm {
namespace {

//! The input's power is measured on the first measured_samples samples that are not silence, among
//! at most most_held_samples.
constexpr std::size_t measured_samples = 8192, most_held_samples = 1 << 20;
//! If the input pauses for this long, the power is taken from the samples so far.
constexpr double pause_s = 1;

class haas_channel_impl : public haas_channel, public buffered_block<cfloat>
{
public:
    explicit haas_channel_impl(const channel_spec& spec)
        : gr::block("haas_channel", port(sizeof(cfloat)), port(sizeof(cfloat))),
          d_given(spec),
          d_spec(with_usual_input(spec)),
          d_emulator(d_spec)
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
    bool has_work() const override { return !d_held.empty() && d_idle.seconds() > pause_s; }

    void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        const span<const cfloat> input = items_of<cfloat>(available, in);
        if (d_knows_input)
            d_emulator.push(input, d_out);
        else
            hold(input);
        consume_each(available[0]);
    }

    void hold(span<const cfloat> input)
    {
        if (d_given.sample_rate == 0 && d_held.empty() && !input.empty()) {
            std::vector<gr::tag_t> tags;
            get_tags_in_window(tags, 0, 0, 1, pmt::intern("rx_rate"));
            if (!tags.empty() && pmt::is_real(tags[0].value))
                d_spec.sample_rate = pmt::to_double(tags[0].value);
        }
        for (const cfloat sample : input) {
            const double power = std::norm(sample);
            if (power > 1e-20 && power < 1e18 && d_count < measured_samples &&
                d_held.size() < most_held_samples) {
                d_energy += power;
                ++d_count;
            }
            d_held.push_back(sample);
        }
        if (!input.empty())
            d_idle.restart();
        if (has_work() || d_count == measured_samples || d_held.size() >= most_held_samples ||
            (d_given.signal_power > 0 && !d_held.empty()))
            release();
    }

    void release()
    {
        if (d_given.signal_power == 0 && d_count > 0)
            d_spec.signal_power = d_energy / static_cast<double>(d_count);
        d_emulator = channel_emulator(d_spec);
        d_emulator.push(d_held, d_out);
        d_held = {};
        d_knows_input = true;
    }

    void finish() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        if (!d_knows_input)
            release();
        d_emulator.finish(d_out);
    }

    void restart() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_emulator = channel_emulator(d_spec);
    }

    channel_spec d_given, d_spec;
    channel_emulator d_emulator;

    // The next members hold and measure the input until its rate and power are known.
    bool d_knows_input = false;
    std::vector<cfloat> d_held;
    double d_energy = 0;
    std::size_t d_count = 0;
    idle_timer d_idle;
};

} // namespace

haas_channel::sptr haas_channel::make(const channel_spec& channel)
{
    return gnuradio::make_block_sptr<haas_channel_impl>(channel);
}

} // namespace gr::aerocpm
