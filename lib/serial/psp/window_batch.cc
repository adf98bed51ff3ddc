// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/window_batch.h"

namespace gr::aerocpm {
namespace {

bool repeats_in_pairs(span<const float> llrs, std::ptrdiff_t symbol_bits)
{
    const auto same_bit = [](float later, float earlier) { return (later > 0) == (earlier > 0); };
    return std::equal(llrs.begin() + 2 * symbol_bits, llrs.end(), llrs.begin(), same_bit);
}

} // namespace

bool window_powers::are_like(const window_powers& measured, double esn0) const
{
    constexpr double deviations = 3;
    return std::abs(score - measured.score) <
               deviations * measured.score * 2 / std::sqrt(steps * esn0) &&
           std::abs(residual - measured.residual) <
               deviations * std::abs(measured.residual) / std::sqrt(steps);
}

window_batch::window_batch(const waveform& shape, const adaptive_equalizer& source)
    : demodulator(shape, source),
      d_shape(shape),
      d_source(source)
{
}

void window_batch::load(const sync_loops& loops,
                        std::size_t first,
                        std::size_t symbols,
                        std::size_t lanes)
{
    d_first = first;
    d_symbols = symbols;
    d_lanes = lanes;
    for (std::size_t lane = 0; lane < lanes; ++lane)
        d_placed[lane] = loops.place(first + lane * symbols, symbols);
    demodulator.begin(symbols);
    demodulator.load(0, { d_placed.data(), lanes });
    demodulator.tune(loops.h_scale(), loops.parity());
}

// With M > 2, occasional symbol errors can absorb a frequency offset, so the phase error stays
// small. A single window leaves spare lanes, which compare the path metrics at nearby frequencies.
void window_batch::choose_frequency(float gain)
{
    constexpr std::size_t lanes = window_demodulator::lanes;
    for (std::size_t lane = 1; lane < lanes; ++lane) {
        const auto steps = static_cast<double>(ceil_div(lane, 2));
        d_placed[lane] = d_placed[0];
        d_placed[lane].frequency +=
            (lane % 2 == 0 ? 1 : -1) * sync_loops::allowed_frequency * gain * steps;
    }
    demodulator.load(1, { &d_placed[1], lanes - 1 });
    demodulator.compare(gain);
    std::size_t best = 0;
    for (std::size_t lane = 1; lane < lanes; ++lane)
        best = demodulator.score(lane) > demodulator.score(best) ? lane : best;
    d_placed[0] = d_placed[best];
    demodulator.load(0, d_placed[0]);
}

// The per-survivor detector needs no anchor, and does better behind an equaliser, whose coloured
// noise it partly predicts. But only the coherent detector can tell 1010 from 0101 in a long run.
void window_batch::detect(float gain, const carrier_anchor& anchor, bool is_strong)
{
    demodulator.set_strong(is_strong);
    const bool can_follow = demodulator.can_follow(gain);
    if (can_follow && (anchor.adjoins || d_lanes > 1) && !d_source.filters())
        return demodulator.follow(gain, anchor.llrs);
    if (d_lanes == 1 && d_shape.order > 2)
        choose_frequency(gain);
    demodulator.detect(gain);
    // After a fade, a tone most likely continues the run from before the fade. A batch that is
    // detected ahead has no anchor yet, and join() corrects its phase.
    const bool is_ahead = anchor.llrs.empty() && d_lanes > 1;
    for (std::size_t lane = 0; lane < d_lanes && can_follow && (is_ahead || !anchor.llrs.empty());
         ++lane) {
        constexpr std::size_t settled = window_demodulator::lead_in / 2;
        if (anchor.adjoins || is_ahead
                ? repeats_in_pairs({ demodulator.llrs(lane) - settled, settled }, 1)
                : is_one_pattern(lane))
            return demodulator.follow(gain, anchor.llrs);
    }
}

void window_batch::join(const carrier_anchor& anchor)
{
    if (demodulator.can_follow(demodulator.gain()) && !demodulator.agrees_with(anchor.llrs))
        demodulator.follow(demodulator.gain(), anchor.llrs);
}

measured_window window_batch::window(std::size_t lane)
{
    return { demodulator.report(lane),
             d_placed[lane],
             demodulator.h_scale(),
             d_first + lane * d_symbols,
             d_symbols };
}

span<const float> window_batch::llrs(std::size_t lane) const
{
    return { demodulator.llrs(lane), d_symbols * d_shape.bits };
}

window_powers window_batch::powers(std::size_t lane)
{
    return { demodulator.score(lane),
             demodulator.likelihood(lane),
             static_cast<double>(demodulator.steps()) };
}

bool window_batch::is_one_pattern(std::size_t lane) const
{
    return repeats_in_pairs(llrs(lane), d_shape.bits);
}

} // namespace gr::aerocpm
