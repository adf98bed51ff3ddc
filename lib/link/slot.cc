// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/slot.h"

#include "util/vector_ops.h"

#include <algorithm>

namespace gr::aerocpm {

void slot::fill(const sample_history& history,
                channel_tracker::estimate previous,
                const channel_tracker& tracker,
                const block_format& format,
                std::size_t count)
{
    opening = std::move(previous);
    closing = tracker.latest();
    size = count;
    block_symbols = format.symbols;
    heard = opening->present || closing->present;
    equalised = shed = false;
    received = history.share();
}

slot_equalizer::slot_equalizer(const block_layout& layout, const block_format& format)
    : d_layout(layout),
      d_format(format),
      d_dilution(static_cast<float>(format.bins()) / static_cast<float>(format.band)),
      d_demodulator(format.subcarriers()),
      d_forward(format.band, fft::forward),
      d_inverse(format.bins(), fft::inverse),
      d_band({ static_cast<int>(format.band), static_cast<int>(format.bins()) }),
      d_unitary(1 / std::sqrt(static_cast<float>(format.bins())))
{
}

void slot_equalizer::transform(const channel_tracker::estimate& source, responses& into)
{
    if (into.source == source)
        return;
    into.source = source;
    into.antennas.resize(source->antennas.size());
    for (std::size_t a = 0; a < into.antennas.size(); ++a) {
        source->antennas[a].wrap(d_forward.in());
        into.antennas[a].resize(d_format.bins());
        d_band.scatter(d_forward.execute().data(), into.antennas[a].data());
        if (d_format.bins() > d_format.band)
            add_skirts(source->antennas[a], into.antennas[a]);
    }
}

/* Beyond the pilots' band only the strongest path can be foretold. It is given the gain that makes
 * the equaliser weigh those bins by that path's share of the power. */
void slot_equalizer::add_skirts(const impulse_response& channel, span<cfloat> response) const
{
    const auto [delay, gain] = channel.strongest_path();
    const cfloat stand_in = gain * (energy(channel.taps) / (std::norm(gain) + 1e-30F));
    const std::size_t half = response.size() / 2;
    const std::size_t edge = d_format.band / 2;
    const double slope = -delay / static_cast<double>(d_format.band);
    for (const std::size_t first : { edge, half }) {
        const span<cfloat> skirt = response.subspan(first, half - edge);
        const double bin = first == edge ? static_cast<double>(edge) : -static_cast<double>(half);
        mix(skirt, -1, stand_in * phasor(slope * bin), slope, skirt.data()); // it held zeros
    }
}

double slot_equalizer::view_block(const slot& work, std::size_t block)
{
    // One slot's closing pilot usually opens the next. A missing pilot borrows the other.
    if (d_closing.source == work.opening)
        std::swap(d_opening, d_closing);
    transform(work.opening->present ? work.opening : work.closing, d_opening);
    transform(work.closing->present ? work.closing : work.opening, d_closing);

    const channel_estimate& from = *work.opening;
    const channel_estimate& to = *work.closing;
    const std::size_t count = std::min(d_format.symbols, work.size - block * d_format.symbols);
    const std::size_t margin = d_format.continuous() ? d_format.guard : 0;
    const std::size_t length = d_format.continuous() ? count + 2 * margin : d_format.body;
    const auto body = static_cast<double>(length);
    const auto pilot_body = static_cast<double>(d_layout.pilot_body());
    // Times count from the middle of the opening pilot, where its estimate holds.
    const double middle = from.position + pilot_body / 2;
    const double elapsed = to.position - from.position;
    const double sent = static_cast<double>(d_format.start(block)) - static_cast<double>(margin);
    const double progress =
        (pilot_body / 2 + sent + body / 2) /
        static_cast<double>(d_format.samples(work.size) + d_layout.pilot_period());
    const double position = middle + progress * elapsed - body / 2;
    const std::int64_t window = std::llround(position - (d_format.continuous() ? 0 : to.lead));
    const double cfo = (to.phase - from.phase) / elapsed;
    const double phase = from.phase + cfo * (static_cast<double>(window) - middle);

    const auto late = static_cast<float>(progress);
    d_spectra.resize(to.dc.size());
    d_views.clear();
    for (std::size_t a = 0; a < d_spectra.size(); ++a) {
        d_spectra[a].resize(d_format.bins());
        d_demodulator.demodulate({ work.received->at(a, window), length },
                                 { to.dc[a], phase, cfo },
                                 d_spectra[a].data());
        const float noise =
            (d_opening.source->antennas[a].noise + d_closing.source->antennas[a].noise) / 2;
        d_views.push_back({ d_spectra[a].data(),
                            d_opening.antennas[a].data(),
                            1 / (d_dilution * noise),
                            d_closing.antennas[a].data(),
                            late });
    }
    return (position - static_cast<double>(window)) * d_dilution / d_layout.oversampling;
}

//! Returns the noise variance of the symbols.
float slot_equalizer::finish_block(double delay, const cfloat* known, float power, cfloat* symbols)
{
    const auto [gain, noise] =
        mmse_equalize(d_views, d_inverse.in(), known, d_dilution * power, d_format.band);
    delay_spectrum(d_inverse.in(), -delay, gain * d_unitary, d_inverse.in().data());
    d_inverse.execute_into(symbols);
    return noise;
}

void slot_equalizer::equalize(slot& work)
{
    work.symbols.resize(work.size);
    work.noise.resize(d_format.blocks_for(work.size));
    for (std::size_t b = 0; b < work.noise.size(); ++b) {
        const std::size_t first = b * d_format.symbols;
        cfloat* const symbols = &work.symbols[first];
        cfloat* const whole = d_format.continuous() ? d_inverse.out().data() : symbols;
        work.noise[b] = finish_block(view_block(work, b), nullptr, 1, whole);
        if (d_format.continuous())
            std::copy_n(
                whole + d_format.guard, std::min(d_format.symbols, work.size - first), symbols);
    }
}

float slot_equalizer::equalize_again(const slot& work,
                                     std::size_t offset,
                                     span<cfloat> symbols,
                                     float variance)
{
    const std::size_t block = offset / work.block_symbols;
    const std::size_t start = offset % work.block_symbols;
    const double delay = view_block(work, block);
    // For the other codewords in the block, the linear estimates must do.
    scale({ &work.symbols[offset - start], work.block_symbols },
          1 / (1 + work.noise[block]),
          d_forward.in().data());
    std::copy(symbols.begin(), symbols.end(), &d_forward.in()[start]);
    const span<cfloat> known = d_forward.execute();
    delay_spectrum(known, delay, d_unitary, known.data());
    const float noise = finish_block(delay, known.data(), variance, d_inverse.out().data());
    blend(symbols, 1, &d_inverse.out()[start], 1, symbols.data());
    return noise;
}

} // namespace gr::aerocpm
