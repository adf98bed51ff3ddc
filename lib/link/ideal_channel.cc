// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/ideal_channel.h"

#include "channel/noise.h"
#include "channel/paths.h"
#include "util/vector_ops.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

block_format format_for(const air_geometry& geometry, std::size_t codeword_symbols)
{
    block_format format = geometry.data;
    if (!format.named) {
        const double share = format.continuous() ? 1 / geometry.oversampling : 1;
        format.symbols = format.body = codeword_symbols;
        format.band = static_cast<std::size_t>(share * static_cast<double>(codeword_symbols));
        format.guard = 0;
    }
    return format;
}

} // namespace

ideal_channel::ideal_channel(const air_geometry& geometry,
                             std::size_t codeword_symbols,
                             const ce_goal& goal,
                             std::string model,
                             int antennas)
    : d_format(format_for(geometry, codeword_symbols)),
      d_bandwidth_hz(geometry.sample_rate * geometry.data.dilution() / geometry.oversampling),
      d_model(std::move(model)),
      d_antennas(antennas),
      // The DFT is unitary, so in white noise it and the equaliser change nothing.
      d_transparent(d_model == "awgn" && antennas == 1 && !d_format.phase_modulated()),
      d_forward(d_format.bins(), fft::forward),
      d_equalizer(d_format, goal)
{
    if (d_format.phase_modulated())
        d_phases.emplace(d_format.phase_modulation());
}

span<const cfloat> ideal_channel::spectrum_of(const cfloat* symbols)
{
    if (d_format.kind == carrier::ofdm)
        return { symbols, d_format.symbols };
    if (d_phases)
        d_phases->modulate(symbols, d_forward.in().data());
    else
        std::copy_n(symbols, d_format.symbols, d_forward.in().begin());
    const span<cfloat> spectrum = d_forward.execute();
    scale(spectrum, 1 / std::sqrt(static_cast<float>(spectrum.size())), spectrum.data());
    return spectrum;
}

void ideal_channel::cross(span<const cfloat> symbols,
                          double esn0,
                          splitmix64& random,
                          heard_codeword& heard)
{
    const std::size_t bins = d_format.bins();
    const auto noise = static_cast<float>(static_cast<double>(bins) /
                                          static_cast<double>(d_format.symbols) / esn0);
    const std::size_t size = d_format.blocks_for(symbols.size()) * d_format.symbols;
    heard.symbols.resize(size);
    heard.noise.assign(size / d_format.noise_run(), noise);
    if (d_transparent) {
        std::copy(symbols.begin(), symbols.end(), heard.symbols.begin());
        add_noise({ heard.symbols.data(), symbols.size() }, noise, random);
        return;
    }

    d_sent.resize(size);
    for (std::size_t i = 0; i < size; ++i) // the codeword's start serves as filler
        d_sent[i] = symbols[i < symbols.size() ? i : i % symbols.size()];
    heard.responses.assign(d_antennas, samples(bins));
    heard.spectra = heard.responses;
    heard.view.antennas.clear();
    for (std::size_t a = 0; a < d_antennas; ++a)
        heard.view.antennas.push_back(
            antenna_view::still(heard.spectra[a].data(), heard.responses[a].data(), noise));
    for (std::size_t first = 0; first < size; first += d_format.symbols) {
        const span<const cfloat> spectrum = spectrum_of(&d_sent[first]);
        for (std::size_t a = 0; a < d_antennas; ++a) {
            if (first == 0)
                frequency_response(draw_multipath(d_model, scatter_gains::gaussian, random),
                                   d_bandwidth_hz,
                                   heard.responses[a]);
            std::transform(spectrum.begin(),
                           spectrum.end(),
                           heard.responses[a].begin(),
                           heard.spectra[a].begin(),
                           std::multiplies<>());
            add_noise(heard.spectra[a], noise, random);
        }
        d_equalizer.equalize(heard.view,
                             { &heard.symbols[first], d_format.symbols },
                             &heard.noise[first / d_format.noise_run()]);
    }
}

} // namespace gr::aerocpm
