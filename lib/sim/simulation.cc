// SPDX-License-Identifier: GPL-3.0-or-later
#include "sim/simulation.h"

#include "channelizer/band_splitter.h"
#include "framed/format/user_band.h"
#include "framed/rx/receiver.h"
#include "framed/tx/transmitter.h"
#include "sim/antenna_array.h"
#include "sim/known_channel.h"
#include "util/bits.h"
#include "util/check.h"

namespace gr::aerocpm {
namespace {

//! A receiver of one user. In a shared band it stands behind a channeliser.
class user_receiver
{
public:
    user_receiver(const link_spec& band, const receiver_options& options)
        : d_receiver(one_user(band), options)
    {
        if (band.users > 1)
            d_subband.emplace(
                band.sample_rate, std::vector{ user_subband(band) }, options.antennas);
    }

    void push(std::vector<const cfloat*> antennas, std::size_t count)
    {
        if (d_subband) {
            for (std::vector<cfloat>& earlier : d_subband->outputs)
                earlier.clear();
            d_subband->push(antennas, count);
            for (std::size_t a = 0; a < antennas.size(); ++a)
                antennas[a] = d_subband->outputs[a].data();
            count = d_subband->outputs[0].size();
        }
        d_receiver.push(antennas, count);
        d_receiver.collect();
    }

    //! The last window of the channeliser is left out, so that much noise must follow the burst.
    void finish() { d_receiver.finish(); }

private:
    receiver d_receiver;
    std::optional<array_channelizer> d_subband;
};

} // namespace

double checked_ebn0(double ebn0_db)
{
    return std::pow(10, in_range("ebn0_db", ebn0_db, -20, 80) / 10);
}

error_count simulate_ideal(const link_spec& link,
                           const std::string& model,
                           double ebn0_db,
                           std::uint64_t seed,
                           std::size_t frames,
                           int antennas)
{
    const air_geometry geometry(one_user(link));
    codec coding(link.coding, *geometry.data);
    codeword_decoder decoder(coding);
    const std::size_t bits = coding.info_bits();
    const double esn0 =
        checked_ebn0(ebn0_db) * static_cast<double>(bits) / static_cast<double>(coding.symbols());
    known_channel channel(geometry,
                          coding.symbols(),
                          coding.goal(),
                          model,
                          in_range("antennas", antennas, 1, max_antennas));
    recycler<heard_codeword> codewords;

    error_count total;
    samples symbols(coding.symbols());
    for (std::uint32_t frame = 0; frame < frames; ++frame) {
        splitmix64 random(seed, frame);
        std::vector<std::uint8_t> word(ceil_div(bits, 8));
        random.scramble(word);
        seal(word, bits, frame);
        coding.encode(word, symbols.data());
        const std::shared_ptr<heard_codeword> heard = codewords.take();
        channel.cross(symbols, esn0, random, *heard);
        const std::size_t block = channel.format().symbols;
        const std::size_t run = channel.format().noise_run();
        for (std::size_t first = 0; first < symbols.size(); first += block) {
            const std::size_t count = std::min(block, symbols.size() - first);
            decoder.take({ &heard->symbols[first], count },
                         { &heard->noise[first / run], ceil_div(count, run) },
                         first);
        }

        const auto accept = [bits, frame](span<const std::uint8_t> guess) {
            return is_sealed(guess, bits, frame);
        };
        const auto deliver = [&total, bits, word](const decoded_word& guess) {
            const std::uint64_t errors = differing_bits(word.data(), guess.bytes);
            total.add_frame(bits, errors, errors > 0, guess.iterations);
        };
        decoder.start(
            { coding.iterations(), accept, deliver, false, channel.refiner_for(coding, heard) });
    }
    decoder.finish_all();
    return total;
}

error_count simulate_real(const link_spec& link,
                          std::vector<channel_spec> channels,
                          double ebn0_db,
                          std::size_t frames)
{
    transmitter sender(link, 1);
    const std::size_t size = sender.frame_bytes();
    std::vector<std::uint8_t> payload(in_range("frames", frames, 1, 1e6) * size);
    splitmix64 random(channels.at(0).seed, UINT64_MAX);
    random.scramble(payload);
    sender.write(payload);
    sender.end_burst();

    const double samples_per_bit = static_cast<double>(sender.burst_samples(frames)) /
                                   (8.0 * static_cast<double>(payload.size()));
    antenna_array antennas(channels, checked_ebn0(ebn0_db) / samples_per_bit);

    error_count total;
    std::vector<bool> counted(frames);
    receiver_options options;
    options.antennas = static_cast<int>(channels.size());
    options.workers = make_executor(1);
    options.observer = [&](const received_frame& frame) {
        if (frame.sequence >= frames || frame.iterations == 0 || counted[frame.sequence])
            return;
        counted[frame.sequence] = true;
        const std::uint64_t errors =
            differing_bits(&payload[frame.sequence * size], frame.best_payload());
        total.add_frame(8 * size, errors, errors > 0 || !frame.content, frame.iterations);
    };
    user_receiver listener(link, options);

    // The burst starts at an unknown time, in noise.
    std::vector<cfloat> sent(4096 + random.next() % 4096);
    while (sender.ready()) {
        append_piece(sender, sent);
        sent.resize(sent.size() + (sender.ready() ? 0 : link.users > 1 ? 1 << 15 : 1024));
        antennas.deliver(sent, listener);
        sent.clear();
    }
    listener.finish();
    while (total.frames < frames)
        total.add_frame(8 * size, 4 * size, true, 0);
    return total;
}

} // namespace gr::aerocpm
