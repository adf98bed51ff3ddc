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
    if (!heard)
        return;
    start = std::llround(opening->position);
    received.resize(history.antennas());
    for (std::size_t a = 0; a < received.size(); ++a) {
        const auto view = history.view(a, start, std::llround(closing->position) - start);
        received[a].assign(view.begin(), view.end());
    }
}

slot_equalizer::slot_equalizer(const block_layout& layout, std::size_t block_symbols)
    : d_layout(layout),
      d_demodulator(layout.subcarriers(block_symbols)),
      d_equalizer(block_symbols),
      d_forward(block_symbols, fft::forward),
      d_inverse(block_symbols, fft::inverse),
      d_spectrum(block_symbols),
      d_response(block_symbols)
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

void slot_equalizer::equalize(slot& work)
{
    // One slot's closing pilot usually opens the next. A missing pilot borrows the other.
    std::swap(d_opening, d_closing);
    transform(work.opening->present ? work.opening : work.closing, d_opening);
    transform(work.closing->present ? work.closing : work.opening, d_closing);

    const channel_estimate& from = *work.opening;
    const channel_estimate& to = *work.closing;
    const std::size_t size = work.block_symbols;
    const auto body = static_cast<double>(d_layout.body(size));
    const auto pilot_body = static_cast<double>(d_layout.pilot_body());
    const auto sent = static_cast<double>(d_layout.pilot_period() + work.blocks * d_layout.period(size));
    const double elapsed = to.position - from.position;
    const double cfo = (to.phase - from.phase) / elapsed;

    work.symbols.resize(work.blocks * size);
    work.noise.resize(work.blocks);
    for (std::size_t b = 0; b < work.blocks; ++b) {
        // Times count from the middle of the opening pilot, where its estimate holds.
        const auto sent_start = static_cast<double>(d_layout.pilot_period() + b * d_layout.period(size));
        const double progress = (sent_start + (body - pilot_body) / 2) / sent;
        const double middle = from.position + pilot_body / 2;
        const double position = middle + progress * elapsed - body / 2;
        const std::int64_t window = std::llround(position - to.lead);
        const double phase = from.phase + cfo * (static_cast<double>(window) - middle);

        const auto late = static_cast<float>(progress);
        for (std::size_t a = 0; a < work.received.size(); ++a) {
            d_demodulator.demodulate(&work.received[a][window - work.start], { to.dc[a], phase, cfo }, d_spectrum.data());
            blend(d_opening.antennas[a], 1 - late, d_closing.antennas[a].data(), late, d_response.data());
            const float noise = (d_opening.source->antennas[a].noise + d_closing.source->antennas[a].noise) / 2;
            d_equalizer.add(d_spectrum.data(), d_response.data(), noise);
        }
        work.noise[b] = d_equalizer.equalize(d_spectrum.data());
        delay_spectrum(d_spectrum,
                       (static_cast<double>(window) - position) / d_layout.oversampling,
                       1 / std::sqrt(static_cast<float>(size)),
                       d_inverse.in().data());
        const auto symbols = d_inverse.execute();
        std::copy(symbols.begin(), symbols.end(), &work.symbols[b * size]);
    }
}

} // namespace gr::aerocpm
