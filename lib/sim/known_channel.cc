// SPDX-License-Identifier: GPL-3.0-or-later
#include "sim/known_channel.h"

#include "channel/noise.h"
#include "channel/paths.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

std::shared_ptr<const carrier> carrier_for(const air_geometry& geometry,
                                           std::size_t codeword_symbols)
{
    const auto whole = geometry.data->as_one_block(codeword_symbols);
    return whole ? whole : geometry.data;
}

} // namespace

known_channel::known_channel(const air_geometry& geometry,
                             std::size_t codeword_symbols,
                             const ce_goal& goal,
                             std::string model,
                             int antennas)
    : d_carrier(carrier_for(geometry, codeword_symbols)),
      d_codeword_symbols(codeword_symbols),
      d_bandwidth_hz(geometry.sample_rate * geometry.data->excess_bandwidth() /
                     geometry.oversampling),
      d_model(std::move(model)),
      d_antennas(antennas),
      // The DFT is unitary, so in AWGN the transform and the equaliser can be skipped.
      d_transparent(d_model == "awgn" && antennas == 1 && d_carrier->linear()),
      d_spectrum_of(d_carrier->make_transform()),
      d_equalizer(d_carrier->make_equalizer(goal)),
      d_feedback(d_carrier->bins)
{
}

iterative_decoder::refiner known_channel::refiner_for(const codec& coding,
                                                      std::shared_ptr<const heard_codeword> heard)
{
    if (d_transparent || !d_carrier->has_time_symbols())
        return {};
    return turbo_refiner(coding, d_feedback, [this, &coding, heard = std::move(heard)] {
        std::vector<codeword_part> parts;
        const std::size_t size = d_carrier->symbols;
        for (std::size_t block = 0; block < heard->blocks.size(); ++block) {
            const std::size_t count = std::min(size, d_codeword_symbols - block * size);
            parts.push_back({ { heard->symbols.data() + block * size,
                                heard->symbols.data() + block * size + count },
                              heard->noise[block],
                              0,
                              0,
                              d_feedback.open(heard->blocks[block], coding.spectrum(), 0, count) });
        }
        return parts;
    });
}

void known_channel::cross(span<const cfloat> symbols,
                          double esn0,
                          splitmix64& random,
                          heard_codeword& heard)
{
    const std::size_t bins = d_carrier->bins;
    const auto noise = static_cast<float>(static_cast<double>(bins) /
                                          static_cast<double>(d_carrier->symbols) / esn0);
    const std::size_t size = d_carrier->blocks_for(symbols.size()) * d_carrier->symbols;
    heard.symbols.resize(size);
    heard.noise.assign(size / d_carrier->noise_run(), noise);
    if (d_transparent) {
        std::copy(symbols.begin(), symbols.end(), heard.symbols.begin());
        add_noise({ heard.symbols.data(), symbols.size() }, noise, random);
        return;
    }

    d_sent.resize(size);
    for (std::size_t i = 0; i < size; ++i) // The codeword's start serves as filler.
        d_sent[i] = symbols[i < symbols.size() ? i : i % symbols.size()];
    heard.responses.assign(d_antennas, samples(bins));
    heard.blocks.resize(size / d_carrier->symbols);
    heard.spectra.resize(heard.blocks.size() * d_antennas, samples(bins));
    for (std::size_t block = 0; block < heard.blocks.size(); ++block) {
        const std::size_t first = block * d_carrier->symbols;
        const span<const cfloat> spectrum = d_spectrum_of(&d_sent[first]);
        heard.blocks[block].antennas.clear();
        for (std::size_t a = 0; a < d_antennas; ++a) {
            samples& response = heard.responses[a];
            samples& received = heard.spectra[block * d_antennas + a];
            if (block == 0)
                frequency_response(draw_multipath(d_model, scatter_gains::gaussian, random),
                                   d_bandwidth_hz,
                                   response);
            std::transform(spectrum.begin(),
                           spectrum.end(),
                           response.begin(),
                           received.begin(),
                           std::multiplies<>());
            add_noise(received, noise, random);
            heard.blocks[block].antennas.push_back(
                antenna_view::still(received.data(), response.data(), noise));
        }
        d_equalizer->equalize(heard.blocks[block],
                              { &heard.symbols[first], d_carrier->symbols },
                              &heard.noise[first / d_carrier->noise_run()]);
    }
}

} // namespace gr::aerocpm
