// SPDX-License-Identifier: GPL-3.0-or-later
#include "sim/interference.h"
#include "channel/noise.h"
#include "dsp/fft.h"
#include "dsp/vector_ops.h"
#include "framed/tx/transmitter.h"
#include "serial/bit_transmitter.h"
#include "sim/emulator.h"
#include "util/check.h"
#include <memory>
#include <utility>

namespace gr::aerocpm {
namespace {

//! Makes chunks of any size from a function that appends some samples whenever it is called.
template <typename Append>
auto in_chunks(Append append)
{
    return [append = std::move(append), held = std::vector<cfloat>(), used = std::size_t{ 0 }](
               span<cfloat> out) mutable {
        if (held.size() - used < out.size()) {
            held.erase(held.begin(),
                       held.begin() + static_cast<std::ptrdiff_t>(std::exchange(used, 0)));
            while (held.size() < out.size())
                append(held);
        }
        std::copy_n(held.data() + used, out.size(), out.begin());
        used += out.size();
    };
}

//! Band-limited noise: independent random spectra under half-overlapping sine windows, whose
//! squares sum to one. `width` is in cycles per sample.
auto band_noise(double width, splitmix64 random)
{
    constexpr double least_bins = 64;
    std::size_t size = 4096;
    while (width * static_cast<double>(size) < least_bins)
        size *= 2;
    const auto bins = static_cast<std::size_t>(width * static_cast<double>(size));
    std::vector<float> window(size);
    for (std::size_t i = 0; i < size; ++i)
        window[i] = static_cast<float>(
            std::sin(pi * (static_cast<double>(i) + 0.5) / static_cast<double>(size)) /
            std::sqrt(bins));
    return in_chunks([=,
                      inverse = std::make_shared<fft>(size, fft::inverse),
                      tail = std::vector<cfloat>()](std::vector<cfloat>& out) mutable {
        std::fill(inverse->in().begin(), inverse->in().end(), cfloat());
        for (std::size_t k = 0; k < bins; ++k)
            inverse->in()[(k + size - bins / 2) % size] = gaussian(random);
        const span<cfloat> block = inverse->execute();
        for (std::size_t i = 0; i < size; ++i)
            block[i] *= window[i];
        for (std::size_t i = 0; i < tail.size(); ++i)
            out.push_back(tail[i] + block[i]);
        tail.assign(block.begin() + size / 2, block.end());
    });
}

template <typename Transmitter, typename Spec>
auto random_data(Spec link, double sample_rate, splitmix64 random)
{
    link.sample_rate = sample_rate;
    return in_chunks([sender = std::make_shared<Transmitter>(link, 1),
                      random](std::vector<cfloat>& out) mutable {
        while (!sender->ready()) {
            std::vector<std::uint8_t> bytes(1024);
            random.scramble(bytes);
            sender->write(bytes);
        }
        append_piece(*sender, out);
    });
}

std::function<void(span<cfloat>)>
baseband_of(const interferer_spec& spec, double sample_rate, splitmix64 random)
{
    if (spec.kind == "noise")
        return band_noise(
            in_range("the width_hz of noise", spec.width_hz, sample_rate / 1e4, sample_rate) /
                sample_rate,
            random);
    if (spec.kind == "pulses") {
        in_range("the width_hz of pulses", spec.width_hz, 0, sample_rate);
        if (spec.period_s == 0)
            refuse("pulses need an on_s and a period_s, such as 10e-6 and 1e-3");
    } else if (spec.kind != "tone" && spec.kind != "neighbour") {
        refuse("an interferer's kind is '",
               spec.kind,
               "'; it must be tone, noise, neighbour or pulses");
    } else if (spec.width_hz != 0) {
        refuse("a ", spec.kind, " takes no width_hz; only noise and pulses do");
    }
    if (spec.kind != "neighbour")
        return [](span<cfloat> out) { std::fill(out.begin(), out.end(), 1); };
    if (const auto* const framed = std::get_if<link_spec>(&spec.sender))
        return random_data<transmitter>(*framed, sample_rate, random);
    return random_data<bit_transmitter>(std::get<unframed_spec>(spec.sender), sample_rate, random);
}

//! Sends a signal through the channel's kind of amplifier and paths, from a random point on.
auto through_paths(std::function<void(span<cfloat>)> next,
                   const channel_spec& like,
                   splitmix64 random)
{
    constexpr std::size_t chunk = 4096, longest_head_start = 1 << 18;
    channel_spec own;
    own.model = like.model;
    own.sample_rate = like.sample_rate;
    own.carrier_hz = like.carrier_hz;
    own.backoff_db = like.backoff_db;
    own.rapp_smoothness = like.rapp_smoothness;
    own.seed = random.next();
    std::vector<cfloat> sent(random.next() % longest_head_start);
    next(sent);
    sent.resize(chunk);
    return in_chunks([next = std::move(next),
                      paths = std::make_shared<channel_emulator>(with_usual_input(own)),
                      sent](std::vector<cfloat>& out) mutable {
        next(sent);
        paths->push(sent, out);
    });
}

} // namespace

interference::interference(const channel_spec& spec)
{
    const double rate = spec.sample_rate;
    in_range("the number of interferers", spec.interferers.size(), 0, 16);
    for (const interferer_spec& each : spec.interferers) {
        // These random streams count down from the top, clear of the emulator's, which count up
        // from zero.
        splitmix64 random(spec.seed, UINT64_MAX - 2 - d_sources.size());
        const double power =
            spec.signal_power *
            std::pow(10, in_range("an interferer's level_db", each.level_db, -100, 100) / 10);
        const bool keyed = each.on_s != 0 || each.period_s != 0;
        if (keyed)
            in_range("an interferer's on_s",
                     each.on_s,
                     1 / rate,
                     in_range("an interferer's period_s", each.period_s, 1 / rate, 1e6));
        const double start_s = in_range("an interferer's start_s", each.start_s, 0, 1e9);
        if (!(each.stop_s > start_s))
            refuse("an interferer's stop_s is ",
                   each.stop_s,
                   "; it must be after its start_s of ",
                   start_s);
        const double phase = random.uniform();
        std::function<void(span<cfloat>)> baseband = baseband_of(each, rate, random);
        if (each.has_own_paths)
            baseband = through_paths(std::move(baseband), spec, splitmix64(random.next(), 0));
        d_sources.push_back(
            { std::move(baseband),
              static_cast<float>(std::sqrt(power)),
              in_range("an interferer's frequency_hz", each.frequency_hz, -rate / 2, rate / 2) /
                  rate,
              in_range("an interferer's sweep_hz_s", each.sweep_hz_s, -1e3 * rate, 1e3 * rate) /
                  rate / rate,
              each.kind == "pulses" ? each.width_hz / rate : 0,
              each.on_s * rate,
              each.period_s * rate,
              start_s * rate,
              each.stop_s * rate,
              phase });
        d_power += power * (keyed ? each.on_s / each.period_s : 1);
    }
}

void interference::generate(span<cfloat> out)
{
    std::fill(out.begin(), out.end(), cfloat());
    d_chunk.resize(out.size());
    const auto first = static_cast<double>(d_position);
    const auto count = static_cast<double>(out.size());
    for (source& each : d_sources) {
        each.next(d_chunk);
        const double frequency = each.frequency + each.sweep * first;
        mix(d_chunk, 0, each.amplitude * phasor(each.phase), frequency, d_chunk.data());
        for (std::size_t i = 0; i < out.size(); ++i) {
            const auto n = static_cast<double>(i);
            const double since = first + n - each.start;
            const double within =
                each.period > 0 ? since - each.period * std::floor(since / each.period) : 0;
            if (since < 0 || first + n >= each.stop || (each.period > 0 && within >= each.on))
                continue;
            double turns = each.sweep * n * n / 2;
            if (each.chirp_width > 0)
                turns += each.chirp_width * within * (within / each.on - 1) / 2;
            out[i] += turns == 0 ? d_chunk[i] : d_chunk[i] * phasor(turns);
        }
        each.phase = std::remainder(each.phase + count * (frequency + each.sweep * count / 2), 1.0);
    }
    d_position += static_cast<std::int64_t>(out.size());
}

} // namespace gr::aerocpm
