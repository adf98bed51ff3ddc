// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/simulation.h"

#include "channel/emulator.h"
#include "channel/noise.h"
#include "link/receiver.h"
#include "link/transmitter.h"
#include "link/turbo_equalizer.h"
#include "util/bits.h"
#include "util/check.h"
#include "util/vector_ops.h"

namespace gr::aerocpm {
namespace {

double checked_ratio(double ebn0_db)
{
    return std::pow(10, in_range("ebn0_db", ebn0_db, -20, 80) / 10);
}

void add_frame(
    error_count& total, std::uint64_t bits, std::uint64_t errors, bool wrong, int iterations)
{
    total.bits += bits;
    total.bit_errors += errors;
    total.squared_errors += errors * errors;
    total.frames += 1;
    total.frame_errors += wrong ? 1 : 0;
    total.iterations += iterations;
}

//! A codeword that is one cyclic block, as the antennas hear it through fresh channels.
struct faded_block {
    std::vector<samples> spectra, responses;
    samples linear; //!< the linear equaliser's output
    float linear_noise = 0;
};

class block_fading
{
public:
    block_fading(std::size_t symbols,
                 const air_geometry& geometry,
                 std::string model,
                 int antennas,
                 float noise)
        : d_dilution(geometry.data.continuous() ? static_cast<float>(geometry.oversampling) : 1),
          d_bandwidth_hz(geometry.sample_rate * d_dilution / geometry.oversampling),
          d_model(std::move(model)),
          d_antennas(antennas),
          d_noise(noise),
          d_spreader({ static_cast<int>(symbols), static_cast<int>(symbols) }),
          d_spectrum(symbols),
          d_correction(symbols)
    {
    }

    faded_block cross(const samples& symbols, splitmix64& random)
    {
        faded_block block;
        d_spreader.spread(symbols.data(), 1, d_spectrum.data());
        for (int a = 0; a < d_antennas; ++a) {
            samples& response = block.responses.emplace_back(symbols.size());
            samples& heard = block.spectra.emplace_back(symbols.size());
            frequency_response(
                draw_multipath(d_model, scatter_gains::gaussian, random), d_bandwidth_hz, response);
            std::transform(d_spectrum.begin(),
                           d_spectrum.end(),
                           response.begin(),
                           heard.begin(),
                           std::multiplies<>());
            add_noise(heard, d_noise, random);
        }
        block.linear.resize(symbols.size());
        block.linear_noise = equalize(block, block.linear, 1);
        return block;
    }

    //! As codeword_part::equalize.
    float equalize(const faded_block& block, span<cfloat> symbols, float variance)
    {
        std::vector<antenna_view> views(d_antennas);
        for (int a = 0; a < d_antennas; ++a)
            views[a] =
                antenna_view::still(block.spectra[a].data(), block.responses[a].data(), d_noise);
        d_spreader.spread(symbols.data(), 1, d_spectrum.data());
        const auto band = static_cast<std::size_t>(static_cast<float>(symbols.size()) / d_dilution);
        const auto [gain, noise] =
            mmse_equalize(views, d_spectrum, d_spectrum.data(), d_dilution * variance, band);
        d_spreader.despread(d_spectrum.data(), d_correction.data());
        blend(symbols, 1, d_correction.data(), gain, symbols.data());
        return noise;
    }

private:
    float d_dilution; //!< of the band, among the bins
    double d_bandwidth_hz;
    std::string d_model;
    int d_antennas;
    float d_noise;
    dft_spreader d_spreader;
    samples d_spectrum, d_correction;
};

} // namespace

error_count simulate_ideal(const link_spec& link,
                           const std::string& model,
                           double ebn0_db,
                           std::uint64_t seed,
                           std::size_t frames,
                           int antennas)
{
    const air_geometry geometry(link);
    codec coding(link.coding, geometry.data.continuous());
    codeword_decoder decoder(coding);
    const std::size_t bits = coding.info_bits();
    const auto noise = static_cast<float>(static_cast<double>(coding.symbols()) /
                                          static_cast<double>(bits) / checked_ratio(ebn0_db));
    // The DFT is unitary, so in white noise it and the equaliser change nothing.
    std::optional<block_fading> fading;
    if (in_range("antennas", antennas, 1, max_antennas) > 1 || model != "awgn")
        fading.emplace(coding.symbols(), geometry, model, antennas, noise);

    error_count total;
    samples symbols(coding.symbols());
    for (std::uint32_t frame = 0; frame < frames; ++frame) {
        splitmix64 random(seed, frame);
        std::vector<std::uint8_t> word(ceil_div(bits, 8));
        random.scramble(word);
        seal(word, bits, frame);
        coding.encode(word, symbols.data());
        iterative_decoder::refiner refine;
        if (fading) {
            const auto block = std::make_shared<faded_block>(fading->cross(symbols, random));
            decoder.take(block->linear, block->linear_noise);
            const auto again = [&fading, block](span<cfloat> known, float variance) {
                return fading->equalize(*block, known, variance);
            };
            if (!geometry.data.continuous())
                refine = turbo_equalizer::on_demand(coding, [block, again] {
                    return std::vector<codeword_part>{
                        { block->linear, block->linear_noise, again }
                    };
                });
        } else {
            add_noise(symbols, noise, random);
            decoder.take(symbols, noise);
        }

        const auto accept = [bits, frame](span<const std::uint8_t> guess) {
            return is_sealed(guess, bits, frame);
        };
        const auto deliver = [&total, bits, word](const decoded_word& guess) {
            const std::uint64_t errors = differing_bits(word.data(), guess.bytes);
            add_frame(total, bits, errors, errors > 0, guess.iterations);
        };
        decoder.start({ coding.iterations(), accept, deliver, false, refine });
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
    std::vector<channel_emulator> emulators;
    for (channel_spec& channel : channels) {
        channel.snr_db = 10 * std::log10(checked_ratio(ebn0_db) / samples_per_bit);
        emulators.emplace_back(channel);
    }

    error_count total;
    receiver_options options;
    options.antennas = static_cast<int>(channels.size());
    options.observer = [&](const received_frame& frame) {
        if (frame.sequence >= frames || frame.iterations == 0)
            return;
        const std::uint64_t errors =
            differing_bits(&payload[frame.sequence * size], { &frame.word[1], size });
        add_frame(total, 8 * size, errors, errors > 0 || !frame.content, frame.iterations);
    };
    receiver listener(link, options);

    std::vector<std::vector<cfloat>> heard(channels.size());
    const auto listen = [&] {
        std::vector<const cfloat*> inputs;
        std::size_t count = SIZE_MAX;
        for (const auto& antenna : heard) {
            inputs.push_back(antenna.data());
            count = std::min(count, antenna.size());
        }
        listener.push(inputs, count);
        listener.collect();
        for (auto& antenna : heard)
            antenna.erase(antenna.begin(), antenna.begin() + static_cast<std::ptrdiff_t>(count));
    };
    // The burst starts at an unknown time, in noise.
    std::vector<cfloat> sent(4096 + random.next() % 4096);
    while (sender.ready()) {
        sender.append_to(sent);
        sent.resize(sent.size() + (sender.ready() ? 0 : 1024));
        for (std::size_t a = 0; a < emulators.size(); ++a)
            emulators[a].push(sent, heard[a]);
        sent.clear();
        listen();
    }
    listener.finish();
    while (total.frames < frames)
        add_frame(total, 8 * size, 4 * size, true, 0);
    return total;
}

} // namespace gr::aerocpm
