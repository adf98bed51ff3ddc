// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/slot.h"

#include "dsp/vector_ops.h"

#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

//! True if `pilot` was in a dip and `other` was not. Interpolating between them would spoil the
//! blocks outside the dip, and the blocks inside the dip are too weak to decode anyway.
bool is_in_dip(const channel_estimate& pilot, const channel_estimate& other)
{
    constexpr double least_depth = 8;
    return !pilot.present ||
           (other.present && pilot.snr() < 1 && least_depth * pilot.snr() < other.snr());
}

} // namespace

void slot::fill(const sample_history& history,
                channel_tracker::estimate previous,
                const channel_tracker& tracker,
                const carrier& format,
                std::size_t count)
{
    opening = std::move(previous);
    closing = tracker.latest();
    size = count;
    block_symbols = format.symbols;
    heard = opening->present || closing->present;
    received = history.share();
    // No block's FFT window reaches beyond the middles of the two pilots.
    const auto pilot = static_cast<double>(format.layout.pilot_body());
    removed.clear();
    for (std::size_t a = 0; a < history.antennas(); ++a)
        removed.push_back(
            history.erasures_of(a).between(std::llround(opening->position + pilot / 2),
                                           std::llround(closing->position + pilot / 2)));
}

slot_equalizer::slot_equalizer(const carrier& format, const ce_goal& goal)
    : d_format(format),
      d_block_dft(format.body, fft::forward),
      d_equalizer(format.make_equalizer(goal)),
      d_forward(format.band, fft::forward),
      d_band({ static_cast<int>(format.band), static_cast<int>(format.bins) }),
      d_pilots(format.layout)
{
}

void slot_equalizer::transform(const channel_tracker::estimate& source, responses& into)
{
    if (into.source == source)
        return;
    into.source = source;
    into.strongest_share = 1;
    into.antennas.resize(source->antennas.size());
    for (std::size_t a = 0; a < into.antennas.size(); ++a) {
        source->antennas[a].wrap(d_forward.in());
        into.antennas[a].resize(d_format.bins);
        if (d_format.bins == d_format.band) {
            d_forward.execute_into(into.antennas[a].data());
            continue;
        }
        d_band.scatter(d_forward.execute().data(), into.antennas[a].data());
        into.strongest_share =
            std::min(into.strongest_share, add_skirts(source->antennas[a], into.antennas[a]));
    }
}

/* The pilots do not cover the skirts beyond their band, so the response there is extrapolated from
 * the strongest path. The gain is chosen so that the equaliser weights the skirts by that path's
 * share of the power. Returns the share.
 */
float slot_equalizer::add_skirts(const impulse_response& channel, span<cfloat> response) const
{
    const auto [delay, gain] = channel.strongest_path();
    const float share = (std::norm(gain) + 1e-30F) / (energy(channel.taps) + 1e-30F);
    const cfloat skirt_gain = gain / share;
    const std::size_t half = response.size() / 2;
    const std::size_t edge = d_format.band / 2;
    const double slope = -delay / static_cast<double>(d_format.band);
    for (const std::size_t first : { edge, half }) {
        const span<cfloat> skirt = response.subspan(first, half - edge);
        const double bin = first == edge ? static_cast<double>(edge) : -static_cast<double>(half);
        // The skirt held zeros.
        mix(skirt, -1, skirt_gain * phasor(slope * bin), slope, skirt.data());
    }
    return share;
}

const block_view& slot_equalizer::view_block(const slot& work, std::size_t block)
{
    // One slot's closing pilot usually opens the next slot, so its response is reused. A pilot in a
    // dip is replaced by the slot's other pilot.
    if (d_closing.source == work.opening)
        std::swap(d_opening, d_closing);
    const channel_estimate& from = *work.opening;
    const channel_estimate& to = *work.closing;
    const bool lacks_opening = is_in_dip(from, to);
    const bool lacks_closing = is_in_dip(to, from);
    transform(lacks_opening ? work.closing : work.opening, d_opening);
    transform(lacks_closing ? work.opening : work.closing, d_closing);
    const std::size_t count = std::min(d_format.symbols, work.size - block * d_format.symbols);
    const std::size_t margin = d_format.margin();
    const std::size_t length = d_format.continuous ? count + 2 * margin : d_format.body;
    const auto body = static_cast<double>(length);
    const auto pilot_body = static_cast<double>(d_format.layout.pilot_body());
    // Times count from the middle of the opening pilot, where its estimate holds.
    const double middle = from.position + pilot_body / 2;
    const double elapsed = to.position - from.position;
    const double sent = static_cast<double>(d_format.start(block)) - static_cast<double>(margin);
    const double progress =
        (pilot_body / 2 + sent + body / 2) /
        static_cast<double>(d_format.samples(work.size) + d_format.layout.pilot_period());
    const double position = middle + progress * elapsed - body / 2;
    const std::int64_t window = std::llround(position - (d_format.continuous ? 0 : to.lead));
    const double cfo = lacks_opening   ? to.cfo
                       : lacks_closing ? from.cfo
                                       : (to.phase - from.phase) / elapsed;
    const double opening_phase = lacks_opening ? to.phase - cfo * elapsed : from.phase;
    const double phase = opening_phase + cfo * (static_cast<double>(window) - middle);

    const auto late = static_cast<float>(progress);
    d_spectra.resize(to.dc.size());
    while (d_weights.size() < d_spectra.size())
        d_weights.emplace_back(d_format);
    d_view.antennas.clear();
    for (std::size_t a = 0; a < d_spectra.size(); ++a) {
        d_spectra[a].resize(d_format.bins);
        demodulate_block(d_block_dft,
                         { work.received->at(a, window), length },
                         { from.dc[a] + late * (to.dc[a] - from.dc[a]), phase, cfo },
                         d_spectra[a]);
        const impulse_response& early = d_opening.source->antennas[a];
        const impulse_response& later = d_closing.source->antennas[a];
        const float noise = (early.noise + later.noise) / 2;
        d_view.antennas.push_back({ d_spectra[a].data(),
                                    d_opening.antennas[a].data(),
                                    1 / (d_format.excess_bandwidth() * noise),
                                    d_closing.antennas[a].data(),
                                    late });
        d_weights[a].apply(work.removed[a],
                           early.colour.empty() ? later : early,
                           { window, window + static_cast<std::int64_t>(length), cfo },
                           d_spectra[a],
                           d_view.antennas.back());
    }
    const float spacing = d_format.excess_bandwidth();
    d_view.delay =
        (position - static_cast<double>(window)) * spacing / d_format.layout.oversampling;
    const impulse_response& taps = d_opening.source->antennas[0];
    d_view.first_echo = static_cast<int>(spacing * static_cast<float>(taps.first_delay));
    d_view.echoes = static_cast<int>(spacing * static_cast<float>(taps.taps.size()));
    d_view.skirt = (d_format.bins - d_format.band) / 2;
    d_view.strongest_share = (d_opening.strongest_share + d_closing.strongest_share) / 2;
    // A block shorter than twice the echoes' range cannot resolve the echoes.
    if (2 * static_cast<std::size_t>(d_view.echoes) > d_format.bins)
        d_view.echoes = 0;
    return d_view;
}

span<const cfloat> slot_equalizer::symbols_in_view(const slot& work, std::size_t block)
{
    float noise = 0;
    d_block_symbols.resize(std::min(d_format.symbols, work.size - block * d_format.symbols));
    d_equalizer->equalize(d_view, d_block_symbols, &noise);
    return d_block_symbols;
}

void slot_equalizer::equalize(slot& work)
{
    d_pilots.complete(work.opening, *work.received);
    d_pilots.complete(work.closing, *work.received);
    work.symbols = d_buffers.take();
    work.symbols->resize(work.size);
    work.noise.resize(ceil_div(work.size, d_format.noise_run()));
    for (std::size_t first = 0; first < work.size; first += d_format.symbols)
        d_equalizer->equalize(
            view_block(work, first / d_format.symbols),
            { &(*work.symbols)[first], std::min(d_format.symbols, work.size - first) },
            &work.noise[first / d_format.noise_run()]);
    const float noise = std::accumulate(work.noise.begin(), work.noise.end(), 0.0F) /
                        static_cast<float>(work.noise.size());
    const double flat = std::min(work.opening->capacity(), work.closing->capacity());
    work.capacity =
        (std::log2(1 + d_format.excess_bandwidth() / noise) + static_cast<float>(flat)) / 2;
    work.symbol_noise.clear();
    // Symbols that every antenna has lost to a pulse are erased.
    for (const blanked_span& pulse : work.removed[0].blanked) {
        const auto is_blanked = [&](const erasures& removed) {
            return removed.blanked_share(pulse.start, pulse.end) > 0.5F;
        };
        if (d_format.has_time_symbols() &&
            std::all_of(work.removed.begin(), work.removed.end(), is_blanked))
            weigh(work, { pulse.start, pulse.end, 0 });
    }
    if (work.interleaved)
        for (const dip& each : find_dips(d_format.layout,
                                         *work.received,
                                         { *work.opening, *d_opening.source },
                                         { *work.closing, *d_closing.source }))
            weigh(work, each);
}

//! Raises the noise variance of the symbols in a dip, so that their LLRs shrink with its gain.
void slot_equalizer::weigh(slot& work, const dip& weak) const
{
    const bool in_time = d_format.has_time_symbols();
    if (in_time && work.symbol_noise.empty())
        for (std::size_t first = 0; first < work.size; first += d_format.symbols)
            work.symbol_noise.resize(std::min(first + d_format.symbols, work.size),
                                     work.noise[first / d_format.symbols]);
    const auto body = static_cast<double>(d_format.continuous ? d_format.symbols : d_format.body);
    for (std::size_t first = 0, block = 0; first < work.size; first += d_format.symbols, ++block) {
        const std::size_t count = std::min(d_format.symbols, work.size - first);
        const double origin =
            work.opening->position +
            static_cast<double>(d_format.layout.pilot_body() + d_format.start(block));
        const auto symbol_at = [&](std::int64_t sample) {
            const double progress = (static_cast<double>(sample) - origin) / body;
            return static_cast<std::size_t>(
                std::clamp(progress * static_cast<double>(d_format.symbols) + 0.5,
                           0.0,
                           static_cast<double>(count)));
        };
        const std::size_t from = symbol_at(weak.start);
        const std::size_t hit = symbol_at(weak.end) - from;
        if (hit == 0)
            continue;
        // Symbols on subcarriers all share the loss, which also causes inter-carrier interference.
        const float share = in_time ? 1 : static_cast<float>(hit) / static_cast<float>(count);
        const float loss = 1 - weak.gain;
        const float gain = 1 - share * loss;
        const float crosstalk = share * (1 - share) * loss * loss;
        const std::size_t run = d_format.noise_run();
        for (float& noise : in_time ? span<float>(&work.symbol_noise[first + from], hit)
                                    : span<float>(&work.noise[first / run], count / run))
            noise = gain > 0 ? (noise + crosstalk) / gain : erased_noise;
    }
}

} // namespace gr::aerocpm
