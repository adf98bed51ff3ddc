// SPDX-License-Identifier: GPL-3.0-or-later
#include "sim/simulation.h"

#include "channel/noise.h"
#include "dsp/vector_ops.h"
#include "fec/layered_decoder.h"
#include "serial/bit_receiver.h"
#include "serial/bit_transmitter.h"
#include "serial/common/pam_model.h"
#include "serial/psp/window_demodulator.h"
#include "sim/antenna_array.h"
#include "util/bits.h"
#include "util/check.h"

namespace gr::aerocpm {
namespace {

constexpr std::uint8_t unheard = 2;
constexpr std::size_t unframed_frame_bits = 1024;

//! Random bits, one to a byte, which it also gives to the transmitter as a burst.
std::vector<std::uint8_t>
send_random(bit_transmitter& sender, std::size_t count, splitmix64& random)
{
    std::vector<std::uint8_t> bytes(count / 8);
    random.scramble(bytes);
    sender.write(bytes);
    sender.end_burst();
    std::vector<std::uint8_t> bits(count);
    unpack_bits(bytes.data(), bits);
    return bits;
}

//! Lays a burst's bits over the sent ones, where they fit best near the place that its time gives.
void lay(const std::vector<std::uint8_t>& burst,
         std::int64_t near,
         const std::vector<std::uint8_t>& sent,
         std::vector<std::uint8_t>& heard)
{
    const auto for_overlap = [&](std::int64_t start, std::int64_t most, const auto& visit) {
        const auto end = std::min({ static_cast<std::int64_t>(burst.size()),
                                    static_cast<std::int64_t>(sent.size()) - start,
                                    most });
        for (std::int64_t i = std::max<std::int64_t>(-start, 0); i < end; ++i)
            visit(burst[i], start + i);
    };
    constexpr std::int64_t reach = 128;
    std::pair<int, std::int64_t> best{ 0, near };
    for (std::int64_t start = near - reach; start <= near + reach; ++start) {
        int match = 0;
        for_overlap(start, 512, [&](std::uint8_t bit, std::int64_t i) {
            match += bit == sent[i] ? 1 : -1;
        });
        best = std::max(best, { match, start });
    }
    for_overlap(best.second, INT64_MAX, [&](std::uint8_t bit, std::int64_t i) { heard[i] = bit; });
}

//! Sends all that it has through white noise, at this Es/N0.
sample_history
noisy_history(bit_transmitter& sender, const waveform& shape, double esn0, splitmix64& random)
{
    std::vector<cfloat> samples;
    while (sender.ready())
        append_piece(sender, samples);
    add_noise(samples, static_cast<float>(shape.symbol_samples / esn0), random);
    sample_history history(1, 0);
    const cfloat* const first = samples.data();
    history.append({ &first, 1 }, samples.size());
    return history;
}

//! With known timing, carrier and SNR: one pass of the detector, then the decoder.
error_count
simulate_ideal_ldpc(unframed_spec link, double ebn0, splitmix64 random, std::size_t frames)
{
    link.randomise = false;
    link.invert = true;
    link.line_code = "nrz-l";
    const waveform shape(link);
    const ldpc_frame_format format(link);
    const pam_model model(shape);
    const std::size_t bits = format.frame_bits();
    const std::size_t message = format.matrix().info_bits;
    const double esn0 =
        ebn0 * static_cast<double>(message) / static_cast<double>(format.matrix().coded_bits);
    bit_transmitter sender(link, 1);
    layered_decoder decoder(format.matrix());
    std::vector<cfloat> window(pam_model::window_samples(bits));
    std::vector<float> padded(bits + 2 * pam_model::padding);
    std::vector<float> llrs(bits);
    float* const means = &padded[pam_model::padding];
    matched_outputs matched;
    matched_outputs turned;
    source_scratch scratch;
    const auto match = [&](double its_esn0) {
        const sample_history history = noisy_history(sender, shape, its_esn0, random);
        resampler(shape, history, 0)
            .read({ static_cast<double>(bits) / 2 * shape.symbol_samples - 0.5,
                    shape.symbol_samples,
                    0 },
                  window,
                  scratch);
        model.match(window.data(), bits, matched, turned);
    };

    // Every burst starts at the same phase, so one without noise shows it.
    const float* const signs = format.signs(false).data();
    send_random(sender, message, random);
    match(1e9);
    std::vector<cfloat> weights(bits / pam_model::block);
    cfloat gain;
    cfloat timing;
    std::copy_n(signs, format.marker_bits(), means);
    pam_model::correlate(matched, means, { &gain, 1 }, &timing);
    std::fill(weights.begin(),
              weights.end(),
              std::conj(gain) / std::abs(gain) * static_cast<float>(2 * esn0));

    error_count total;
    while (total.frames < frames) {
        const auto sent = send_random(sender, message, random);
        match(esn0);
        pam_model::combine(matched, weights, true, turned);
        pam_model::soften({ turned.part(0), bits }, means);
        std::copy_n(signs, format.marker_bits(), means);
        pam_model::detect(turned, means, signs, llrs.data());
        const auto outcome = decoder.decode(span<const float>(llrs).subspan(format.marker_bits()),
                                            link.ldpc_iterations);
        std::uint64_t errors = 0;
        for (std::size_t i = 0; i < message; ++i)
            errors += (decoder.posteriors()[i] < 0) != (sent[i] != 0) ? 1 : 0;
        total.add_frame(message, errors, errors > 0 || !outcome.valid, outcome.iterations);
    }
    return total;
}

} // namespace

std::size_t counted_frame_bits(const unframed_spec& link)
{
    return link.ldpc_bits > 0 ? link.ldpc_bits : unframed_frame_bits;
}

error_count simulate_ideal(const unframed_spec& link,
                           const std::string& model,
                           double ebn0_db,
                           std::uint64_t seed,
                           std::size_t frames,
                           int antennas)
{
    if (model != "awgn" || antennas != 1)
        refuse("an unframed waveform's equaliser and combiner are blind, so only one antenna in "
               "awgn is ideal; use real sync");
    if (link.ldpc_bits > 0)
        return simulate_ideal_ldpc(link, checked_ebn0(ebn0_db), splitmix64(seed), frames);
    if (link.line_code != "nrz-l")
        refuse("ideal sync counts the detector's errors, before the line code; use real sync");
    constexpr std::size_t lead_in = 256;
    const waveform shape(link);
    const std::size_t symbols = unframed_frame_bits / shape.bits;
    const double esn0 = checked_ebn0(ebn0_db) * shape.bits;
    unframed_spec plain = link;
    plain.randomise = plain.invert = false;
    bit_transmitter sender(plain, 1);

    error_count total;
    splitmix64 random(seed);
    while (total.frames < frames) {
        const std::size_t lanes = std::min(frames - total.frames, psp_detector::lanes);
        const auto sent = send_random(sender, (lanes * symbols + 2 * lead_in) * shape.bits, random);
        const sample_history history = noisy_history(sender, shape, esn0, random);
        const resampler source(shape, history, 0);
        window_demodulator reader(shape, source);
        reader.begin(symbols, lead_in - 8);
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            const double middle =
                lead_in + (static_cast<double>(lane) + 0.5) * static_cast<double>(symbols);
            reader.load(lane,
                        placement{ middle * shape.symbol_samples - 0.5, shape.symbol_samples, 0 });
        }
        reader.detect(1.0F / lead_in);
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            const std::uint8_t* const bits = &sent[(lead_in + lane * symbols) * shape.bits];
            std::uint64_t errors = 0;
            for (std::size_t i = 0; i < unframed_frame_bits; ++i)
                errors += (reader.llrs(lane)[i] > 0) != (bits[i] != 0) ? 1 : 0;
            total.add_frame(unframed_frame_bits, errors, errors > 0, 1);
        }
    }
    return total;
}

error_count simulate_real(const unframed_spec& link,
                          std::vector<channel_spec> channels,
                          double ebn0_db,
                          std::size_t frames)
{
    const double bit_samples = link.sample_rate / link.bit_rate;
    const std::size_t frame_bits = counted_frame_bits(link);
    antenna_array antennas(channels, checked_ebn0(ebn0_db) / bit_samples);
    bit_transmitter sender(link, 1);
    bit_receiver listener(link, make_executor(0), false, static_cast<int>(channels.size()));
    splitmix64 random(channels[0].seed, UINT64_MAX);
    const auto sent = send_random(sender, in_range("frames", frames, 1, 1e6) * frame_bits, random);

    // The burst starts at an unknown time, in noise.
    const std::size_t silence = 4096 + random.next() % 4096;
    std::vector<cfloat> clean(silence);
    while (sender.ready()) {
        append_piece(sender, clean);
        clean.resize(clean.size() + (sender.ready() ? 0 : 4096));
        antennas.deliver(clean, listener);
        clean.clear();
    }
    listener.finish();

    std::vector<std::uint8_t> heard(sent.size(), unheard);
    std::vector<std::uint8_t> burst;
    double start = 0;
    for (const bit_run& run : listener.collect()) {
        start = run.starts_burst ? run.position * (1 + 1e-6 * channels[0].clock_ppm) : start;
        for (const float llr : run.llrs)
            burst.push_back(llr > 0 ? 1 : 0);
        if (run.ends_burst)
            lay(std::exchange(burst, {}),
                std::llround((start - static_cast<double>(silence)) / bit_samples),
                sent,
                heard);
    }
    error_count total;
    for (std::size_t first = 0; first < sent.size(); first += frame_bits) {
        std::uint64_t halves = 0;
        for (std::size_t i = first; i < first + frame_bits; ++i)
            halves += heard[i] == unheard ? 1 : heard[i] != sent[i] ? 2 : 0;
        total.add_frame(frame_bits, (halves + 1) / 2, halves > 0, 1);
    }
    if (link.ldpc_bits > 0)
        total.iterations = std::llround(listener.stats().iterations * static_cast<double>(frames));
    return total;
}

} // namespace gr::aerocpm
