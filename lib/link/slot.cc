// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/slot.h"

#include "util/vector_ops.h"

namespace gr::aerocpm {

void slot::fill(const sample_history& history,
                channel_tracker::estimate previous,
                const channel_tracker& tracker,
                std::size_t block_count,
                std::size_t symbols_each)
{
    opening = std::move(previous);
    closing = tracker.latest();
    blocks = block_count;
    block_symbols = symbols_each;
    heard = opening->present || closing->present;
    equalised = shed = false;
    received = history.share();
}

slot_equalizer::slot_equalizer(const block_layout& layout, std::size_t block_symbols)
    : d_layout(layout),
      d_demodulator(layout.subcarriers(block_symbols)),
      d_forward(block_symbols, fft::forward),
      d_inverse(block_symbols, fft::inverse),
      d_unitary(1 / std::sqrt(static_cast<float>(block_symbols)))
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
        const auto response = d_forward.execute();
        into.antennas[a].assign(response.begin(), response.end());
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
    const auto body = static_cast<double>(d_layout.body(work.block_symbols));
    const auto pilot_body = static_cast<double>(d_layout.pilot_body());
    const auto sent_before = [&](std::size_t blocks) {
        return static_cast<double>(d_layout.pilot_period() +
                                   blocks * d_layout.period(work.block_symbols));
    };
    // Times count from the middle of the opening pilot, where its estimate holds.
    const double middle = from.position + pilot_body / 2;
    const double elapsed = to.position - from.position;
    const double progress =
        (sent_before(block) + (body - pilot_body) / 2) / sent_before(work.blocks);
    const double position = middle + progress * elapsed - body / 2;
    const std::int64_t window = std::llround(position - to.lead);
    const double cfo = (to.phase - from.phase) / elapsed;
    const double phase = from.phase + cfo * (static_cast<double>(window) - middle);

    const auto late = static_cast<float>(progress);
    d_spectra.resize(to.dc.size());
    d_views.clear();
    for (std::size_t a = 0; a < d_spectra.size(); ++a) {
        d_spectra[a].resize(work.block_symbols);
        d_demodulator.demodulate(
            work.received->at(a, window), { to.dc[a], phase, cfo }, d_spectra[a].data());
        const float noise =
            (d_opening.source->antennas[a].noise + d_closing.source->antennas[a].noise) / 2;
        d_views.push_back({ d_spectra[a].data(),
                            d_opening.antennas[a].data(),
                            1 / noise,
                            d_closing.antennas[a].data(),
                            late });
    }
    return (position - static_cast<double>(window)) / d_layout.oversampling;
}

//! Returns the noise variance of the symbols.
float slot_equalizer::finish_block(double delay, const cfloat* known, float power, cfloat* symbols)
{
    const auto [gain, noise] = mmse_equalize(d_views, d_inverse.in(), known, power);
    delay_spectrum(d_inverse.in(), -delay, gain * d_unitary, d_inverse.in().data());
    d_inverse.execute_into(symbols);
    return noise;
}

void slot_equalizer::equalize(slot& work)
{
    work.symbols.resize(work.blocks * work.block_symbols);
    work.noise.resize(work.blocks);
    for (std::size_t b = 0; b < work.blocks; ++b)
        work.noise[b] =
            finish_block(view_block(work, b), nullptr, 1, &work.symbols[b * work.block_symbols]);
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
