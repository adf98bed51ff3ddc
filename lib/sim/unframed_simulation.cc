// SPDX-License-Identifier: GPL-3.0-or-later
#include "sim/simulation.h"

#include "channel/noise.h"
#include "serial/bit_receiver.h"
#include "serial/bit_transmitter.h"
#include "sim/antenna_array.h"
#include "util/bits.h"
#include "util/check.h"

namespace gr::aerocpm {
namespace {

constexpr std::uint8_t unheard = 2;

//! Queues a burst of random bits in the transmitter, and returns them, one to a byte.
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

//! Copies a received burst into `heard`, at the bit offset around `near` that matches `sent` best.
void align_burst(const std::vector<std::uint8_t>& burst,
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

class awgn_channel : public ideal_channel
{
public:
    explicit awgn_channel(std::uint64_t seed) : d_random(seed) {}

    void set_transmitter(const unframed_spec& spec) override
    {
        d_sender = std::make_unique<bit_transmitter>(spec, 1);
        d_symbol_samples = waveform(spec).symbol_samples;
    }

    burst send(std::size_t bits, double esn0) override
    {
        burst sent{ send_random(*d_sender, bits, d_random), sample_history(1, 0) };
        std::vector<cfloat> samples;
        while (d_sender->ready())
            append_piece(*d_sender, samples);
        add_noise(samples, static_cast<float>(d_symbol_samples / esn0), d_random);
        const cfloat* const first = samples.data();
        sent.samples.append({ &first, 1 }, samples.size());
        return sent;
    }

private:
    splitmix64 d_random;
    std::unique_ptr<bit_transmitter> d_sender;
    double d_symbol_samples = 0;
};

} // namespace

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
    const std::size_t frame_bits = waveform(link).layout.counted_bits();
    awgn_channel channel(seed);
    error_count total;
    for (const auto& [errors, failed, iterations] :
         stream_waveform_of(link).receive_ideal(link, checked_ebn0(ebn0_db), frames, channel))
        total.add_frame(frame_bits, errors, errors > 0 || failed, iterations);
    return total;
}

error_count simulate_real(const unframed_spec& link,
                          std::vector<channel_spec> channels,
                          double ebn0_db,
                          std::size_t frames)
{
    const double bit_samples = link.sample_rate / link.bit_rate;
    const stream_layout layout = waveform(link).layout;
    const std::size_t frame_bits = layout.counted_bits();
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
            align_burst(std::exchange(burst, {}),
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
    if (layout.is_coded())
        total.iterations = std::llround(listener.stats().iterations * static_cast<double>(frames));
    return total;
}

} // namespace gr::aerocpm
