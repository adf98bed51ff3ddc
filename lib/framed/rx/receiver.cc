// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/rx/receiver.h"

#include "framed/format/user_band.h"
#include "framed/rx/framed_signal.h"
#include "util/check.h"

namespace gr::aerocpm {
namespace {

std::vector<codec>
make_codecs(const link_spec& spec, const receiver_options& options, const block_format& format)
{
    std::vector<codec> codecs;
    in_range("info_bits, to hold a byte of payload,", spec.coding.code.info_bits, 48, 65536);
    // The link's own coding comes first, so that its decoder settings take precedence.
    codecs.emplace_back(spec.coding, format);
    for (const coding_spec& other : options.other_codings)
        codecs.emplace_back(other, format);
    return codecs;
}

double power_of(const channel_estimate& channel)
{
    double power = 0;
    for (const impulse_response& antenna : channel.antennas)
        power += antenna.power;
    return power / static_cast<double>(channel.antennas.size());
}

link_meter::measurement
measure(const channel_estimate& channel, const air_geometry& geometry, int iterations = 0)
{
    return { channel.snr() / geometry.oversampling,
             channel.cfo * geometry.sample_rate,
             -1e6 * channel.clock_offset,
             static_cast<double>(iterations),
             power_of(channel) };
}

} // namespace

receiver::receiver(const link_spec& spec, const receiver_options& options)
    : d_geometry(unshared(spec)),
      d_codings(make_codecs(spec, options, *d_geometry.data)),
      d_observer(options.observer),
      d_input({ spec.sample_rate,
                options.antennas,
                spec.conditioner ? std::optional(wanted_signal_of(d_geometry, d_codings))
                                 : std::nullopt,
                synchronizer::look_back(d_geometry) }),
      d_ledger(d_codings,
               d_stats,
               d_input.gaps(),
               static_cast<double>(d_geometry.full_slot_samples()) /
                   static_cast<double>(d_geometry.data->slot_symbols()),
               options.live),
      d_pool(d_geometry, d_codings[0], options.workers, options.live),
      d_synchronizer(
          d_geometry,
          d_input.history(),
          [this](std::shared_ptr<slot> work, std::vector<received_frame> frames) {
              d_pool.submit(std::move(work), std::move(frames));
          },
          d_ledger,
          d_stats)
{
}

std::size_t receiver::read(sample_source& source)
{
    // A file never falls behind, so frames may wait longer for the vector lanes to fill.
    d_pool.set_patient(source.reads_ahead());
    const std::size_t count = d_input.read(source, [this] { d_synchronizer.run(); });
    d_pool.wake();
    return count;
}

void receiver::finish()
{
    d_input.flush();
    const std::vector<const cfloat*> silence(d_input.history().antennas());
    d_input.history().append(silence, d_synchronizer.look_ahead());
    d_synchronizer.run();
    d_synchronizer.finish();
    d_pool.drain();
    gather({});
    d_ledger.end_stream();
    d_input.gaps().finish();
    d_assembler.break_off(d_stats.frames_lost);
}

void receiver::restart()
{
    d_input.restart();
    d_synchronizer.restart();
    d_ledger.restart();
    if (d_advisor)
        d_advisor->restart();
}

void receiver::set_ladder(std::vector<rung> ladder)
{
    const auto segment =
        static_cast<double>(d_geometry.segment_slots() * d_geometry.full_slot_samples());
    if (!ladder.empty())
        d_advisor.emplace(
            std::move(ladder), d_geometry.sample_rate, segment / d_geometry.sample_rate);
}

std::vector<received_packet> receiver::collect(std::chrono::microseconds patience)
{
    gather(patience);
    return d_assembler.take();
}

void receiver::gather(std::chrono::microseconds patience)
{
    d_pool.collect(d_frames, patience);
    // Other cores wrote the payloads, and prefetching them all overlaps the cache misses.
    for (const std::vector<received_frame>& frames : d_frames)
        for (const received_frame& frame : frames)
            __builtin_prefetch(frame.best_payload().data());
    for (std::vector<received_frame>& frames : d_frames)
        for (received_frame& frame : frames)
            account(frame);
    d_frames.clear();
    if (const channel_estimate* const pilot = d_synchronizer.idle_pilot())
        if (d_advisor && d_pool.empty())
            d_advisor->add(*pilot, d_stats.interleave_s);
}

void receiver::account(received_frame& frame)
{
    d_ledger.settle(frame, d_meter.latest().snr);
    if (d_advisor)
        d_advisor->add(frame, d_stats.interleave_s);
    if (!frame.is_fill()) {
        if (d_observer)
            d_observer(frame);
        if (frame.iterations > 0)
            d_meter.add(measure(*frame.channel, d_geometry, frame.iterations));
        d_stats.bytes += frame.content ? frame.content->payload.size() : 0;
        d_assembler.add(frame, d_meter.latest(), d_stats.frames_lost);
    }
    d_ledger.pass_checkpoints();
}

framed_stats receiver::stats() const
{
    framed_stats stats = d_stats;
    d_meter.write_into(stats);
    if (const channel_estimate* const pilot = d_synchronizer.idle_pilot()) {
        const link_meter::measurement now = measure(*pilot, d_geometry);
        stats.latest_snr_db = decibels(now.snr);
        stats.latest_cfo_hz = now.cfo_hz;
    }
    if (d_advisor && d_advisor->latest())
        stats.recommended_profile = d_advisor->latest()->name;
    d_input.write_into(stats, d_meter.mean_power());
    if (const std::optional<std::int64_t> waiting = d_pool.oldest_position())
        stats.decoded_s = std::clamp(d_input.gaps().seconds_at(static_cast<double>(*waiting)),
                                     stats.delivered_s,
                                     stats.signal_s);
    return stats;
}

std::vector<cfloat> receiver::equalized_symbols() const
{
    const samples symbols = d_pool.latest().first;
    return { symbols.begin(), symbols.end() };
}

std::vector<cfloat> receiver::channel_response() const
{
    const channel_tracker::estimate channel = d_pool.latest().second;
    if (!channel)
        return {};
    fft transform(d_geometry.pilot_symbols, fft::forward);
    channel->antennas[0].wrap(transform.in());
    const auto bins = transform.execute();
    std::vector<cfloat> response(bins.size());
    std::rotate_copy(bins.begin(), bins.begin() + bins.size() / 2, bins.end(), response.begin());
    return response;
}

std::map<std::string, double> receiver::stage_seconds() const
{
    return { { "condition", d_input.conditioning_s() },
             { "search", d_synchronizer.searching.seconds() },
             { "track", d_synchronizer.tracking.seconds() },
             { "equalise", d_pool.equalising.seconds() },
             { "load", d_pool.loading.seconds() },
             { "decode", d_pool.iterating.seconds() } };
}

} // namespace gr::aerocpm
