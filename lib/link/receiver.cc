// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/receiver.h"

#include "link/framed_signal.h"
#include "util/check.h"

namespace gr::aerocpm {
namespace {

std::vector<codec>
make_codecs(const link_spec& spec, const receiver_options& options, const block_format& format)
{
    std::vector<codec> codecs;
    in_range("info_bits, to hold a byte of payload,", spec.coding.code.info_bits, 48, 65536);
    codecs.emplace_back(spec.coding, format); // first, so that its decoder settings win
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

//! Of all antennas combined, in the whole sample rate.
double snr_of(const channel_estimate& channel, double oversampling)
{
    return channel.snr() / oversampling;
}

} // namespace

receiver::receiver(const link_spec& spec, const receiver_options& options)
    : d_geometry(spec),
      d_antennas(in_range("antennas", options.antennas, 1, max_antennas)),
      d_codings(make_codecs(spec, options, *d_geometry.data)),
      d_observer(options.observer),
      d_ledger(d_codings, d_stats, options.live),
      d_conditioner(spec.conditioner ? std::optional(wanted_signal_of(d_geometry, d_codings))
                                     : std::nullopt,
                    d_antennas,
                    spec.sample_rate),
      d_history(d_antennas, synchronizer::look_back(d_geometry)),
      d_pool(d_geometry, d_codings[0], options.workers, options.live),
      d_synchronizer(
          d_geometry,
          d_history,
          [this](cut_slot cut) { d_pool.submit(std::move(cut.work), std::move(cut.frames)); },
          d_ledger,
          d_stats)
{
}

void receiver::push(span<const cfloat* const> inputs, std::size_t count)
{
    if (inputs.size() != d_antennas)
        refuse("there are ", inputs.size(), " inputs; the receiver has ", d_antennas, " antennas");
    // Small chunks keep the history short and in the cache.
    constexpr std::size_t chunk = 16384;
    std::vector<const cfloat*> next(inputs.begin(), inputs.end());
    for (std::size_t done = 0; done < count; done += chunk) {
        const std::size_t size = std::min(chunk, count - done);
        {
            const stopwatch::lap lap(d_conditioning);
            d_conditioner.push(next, size, d_history);
        }
        d_synchronizer.run();
        for (const cfloat*& input : next)
            input += input != nullptr ? size : 0;
    }
    d_pool.wake();
    d_stats.samples += count;
}

void receiver::finish()
{
    d_conditioner.finish(d_history);
    const std::vector<const cfloat*> silence(d_antennas);
    d_history.append(silence, d_synchronizer.look_ahead());
    d_synchronizer.run();
    d_synchronizer.finish();
    d_pool.drain();
    gather({});
    close_packet(false);
}

void receiver::restart()
{
    d_history = sample_history(d_antennas, synchronizer::look_back(d_geometry));
    d_synchronizer.restart();
}

std::vector<received_packet> receiver::collect(std::chrono::microseconds patience)
{
    gather(patience);
    return std::exchange(d_packets, {});
}

void receiver::gather(std::chrono::microseconds patience)
{
    d_pool.collect(d_frames, patience);
    for (received_frame& frame : d_frames)
        account(frame);
    d_frames.clear();
}

void receiver::account(received_frame& frame)
{
    if (d_observer)
        d_observer(frame);
    if (frame.iterations > 0)
        d_meter.add({ snr_of(*frame.channel, d_geometry.oversampling),
                      frame.channel->cfo * d_geometry.sample_rate,
                      -1e6 * frame.channel->clock_offset,
                      static_cast<double>(frame.iterations),
                      power_of(*frame.channel) });
    d_ledger.settle(frame);
    if (!frame.content) {
        close_packet(false);
        return;
    }

    fragment& part = *frame.content;

    d_stats.bytes += part.payload.size();
    if (part.first || frame.sequence != d_continuation ||
        d_open.bytes.size() + part.payload.size() > max_packet_bytes)
        close_packet(false);
    if (d_open.bytes.empty()) {
        d_open.bytes = std::move(part.payload);
        d_open.whole = part.first;
        d_open.sequence = frame.sequence;
        d_open.position = frame.position;
        d_open.locked = frame.channel->coherent;
        d_open.snr_db = decibels(d_meter.latest().snr);
        d_open.cfo_hz = d_meter.latest().cfo_hz;
        d_open.clock_ppm = d_meter.latest().clock_ppm;
    } else {
        d_open.bytes.insert(d_open.bytes.end(), part.payload.begin(), part.payload.end());
    }
    d_open.iterations = std::max(d_open.iterations, frame.iterations);
    d_continuation = frame.sequence + 1;
    if (part.last)
        close_packet(true);
}

void receiver::close_packet(bool whole)
{
    received_packet packet = std::exchange(d_open, {});
    packet.whole = packet.whole && whole;
    packet.frames_lost = d_stats.frames_lost;
    if (!packet.bytes.empty())
        d_packets.push_back(std::move(packet));
}

link_stats receiver::stats() const
{
    link_stats stats = d_stats;
    d_meter.write_into(stats);
    d_conditioner.write_into(stats, d_meter.mean_power());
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
    return { { "condition", d_conditioning.seconds() },
             { "search", d_synchronizer.searching.seconds() },
             { "track", d_synchronizer.tracking.seconds() },
             { "equalise", d_pool.equalising.seconds() },
             { "load", d_pool.loading.seconds() },
             { "decode", d_pool.iterating.seconds() } };
}

} // namespace gr::aerocpm
