// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/common/tracking_synchronizer.h"

namespace gr::aerocpm {
namespace {

//! A transmitter's band reaches this many 99% bandwidths to each side. IRIG 106 spaces its channels
//! by 1.6 bandwidths or more.
constexpr double own_band = 1.15;

//! With FM audio, bits are held until the search has passed them. To bound that delay the search
//! looks back for only `audio_look_back_s`, or `least_audio_look_back` symbols if that is longer.
constexpr double audio_look_back_s = 1, least_audio_look_back = 1024;

} // namespace

tracking_synchronizer::tracking_synchronizer(const unframed_spec& spec,
                                             const wanted_signal& wanted,
                                             sample_history& history)
    : stream_synchronizer(spec, history),
      d_band{ 0, wanted.max_offset.value_or(1) * d_shape.symbol_samples, d_shape.symbol_samples },
      d_first_band(d_band),
      d_bandwidth(wanted.bandwidth * d_shape.symbol_samples),
      d_watch(d_shape, history, own_band * d_bandwidth)
{
}

void tracking_synchronizer::set_plan(const search_plan& plan)
{
    d_plan = plan;
    if (d_spec.fm_audio)
        d_plan.look_back = std::min(plan.look_back,
                                    std::max(audio_look_back_s * d_spec.sample_rate,
                                             least_audio_look_back * d_shape.symbol_samples));
    d_next_search = plan.window / 2;
}

void tracking_synchronizer::pause()
{
    // Windows that are searched incomplete now must be searched again when they are whole.
    const double searched = d_state == state::searching ? d_next_search : 0;
    run_to(reach::pause);
    if (d_state == state::searching)
        d_next_search = std::max({ searched,
                                   d_delivered + d_plan.window / 2,
                                   static_cast<double>(d_history.begin()) + d_plan.window / 2 });
}

void tracking_synchronizer::finish()
{
    if (std::exchange(d_finished, true))
        return;
    // A stream that is shorter than a window is searched at its middle.
    if (d_state == state::searching && d_delivered == -HUGE_VAL)
        d_next_search = std::min(
            d_next_search,
            std::max(static_cast<double>(d_history.end()) / 2, d_next_search - d_plan.window / 2));
    run_to(reach::end);
    d_state = state::searching;
    d_stats.locked = false;
    end_burst();
}

void tracking_synchronizer::restart()
{
    restart_search();
    d_watch.restart();
    d_next_search = d_plan.window / 2;
    d_delivered = d_carrier_seen = -HUGE_VAL;
    d_finished = false;
}

bool tracking_synchronizer::search_step(reach how_far)
{
    const auto end = static_cast<double>(d_history.end());
    if (how_far == reach::whole_batches ? d_next_search + search_reach() >= end
                                        : d_next_search - d_plan.window / 2 >= end)
        return false;
    if (!search())
        return true;
    const double silent_since =
        std::clamp(d_carrier_seen, d_delivered, d_delivered + d_plan.look_back);
    if (d_state == state::searching && d_next_search - silent_since > d_plan.longest_fade)
        end_burst();
    d_next_search += d_plan.window / 2;
    return true;
}

void tracking_synchronizer::run_to(reach how_far)
{
    while (d_state == state::searching ? search_step(how_far) : track(how_far)) {
        const double oldest =
            d_state == state::searching
                ? std::max(d_next_search - d_plan.look_back, d_delivered - d_plan.window)
                : oldest_tracked();
        if (d_own_frequency && !d_spec.fm_audio)
            d_watch.scan(oldest, *d_own_frequency);
        d_history.forget_before(std::llround(std::max(oldest, 0.0)));
    }
}

void tracking_synchronizer::adopt_transmitter(double frequency)
{
    d_own_frequency = frequency;
    if (d_spec.search == "band" && !d_spec.fm_audio)
        d_band = { frequency, own_band * d_bandwidth, d_shape.symbol_samples };
}

void tracking_synchronizer::lose_signal(double position)
{
    d_delivered = position;
    d_next_search = position + d_plan.window / 2;
    d_state = state::searching;
    d_stats.locked = false;
}

serial_stats tracking_synchronizer::stats() const
{
    serial_stats stats = stream_synchronizer::stats();
    for (const double frequency : d_watch.others())
        stats.other_signals_hz.push_back(frequency * d_shape.symbol_rate);
    return stats;
}

} // namespace gr::aerocpm
