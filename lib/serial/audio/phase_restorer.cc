// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/audio/phase_restorer.h"

#include "serial/common/psp_trellis.h"

#include <numeric>

namespace gr::aerocpm {
namespace {

constexpr std::size_t block_symbols = 128;
//! Restoring lags measuring by this many blocks, so a burst's first symbols get the burst's gain.
constexpr std::size_t blocks_ahead = 4;
constexpr std::size_t blocks_kept = 256;

//! A block is used if its kurtosis is within `kurtosis_reach` of the waveform's, and its roughness
//! is within a factor of `roughness_reach` of the smoothest block's.
constexpr float kurtosis_reach = 0.45F, roughness_reach = 3;
//! The gain follows only changes above this share, because the receiver sees each as a step in h.
constexpr float gain_step = 0.05F;

// A symbol is silent if its samples span less than `silent_span` times the signal's rms, and lie
// within `silent_offset` times the rms of the baseline or of zero. A squelch stays closed for at
// least `least_silent_symbols`.
constexpr float silent_span = 0.1F, silent_offset = 0.5F;
constexpr std::size_t least_silent_symbols = 48;

} // namespace

phase_restorer::phase_restorer(const waveform& shape)
    : d_width(std::max(std::lround(shape.symbol_samples / 2), 1L)),
      d_symbol(std::lround(shape.symbol_samples)),
      d_block(block_symbols * d_symbol)
{
    const std::vector<cfloat> sent = psp_trellis(shape).example(8 * block_symbols);
    std::vector<float> turns;
    for (std::size_t i = 1; i < sent.size(); ++i)
        turns.push_back(std::arg(sent[i] * std::conj(sent[i - 1])));
    d_sent = measure(turns, shape.working_samples() / 2);
    d_sent.rms *= static_cast<float>(2 * static_cast<double>(d_width) / shape.symbol_samples);
}

phase_restorer::statistics phase_restorer::measure(span<const float> block, std::size_t width)
{
    const auto count = static_cast<double>(block.size() - width);
    const double mean =
        std::accumulate(block.begin(), block.end(), 0.0) / static_cast<double>(block.size());
    double sum = std::accumulate(block.begin(), block.begin() + width, 0.0) -
                 mean * static_cast<double>(width);
    double squares = 1e-60;
    double fourths = 0;
    double rough = 0;
    for (std::size_t i = width; i < block.size(); ++i) {
        sum += block[i] - block[i - width];
        squares += sum * sum / count;
        fourths += sum * sum * sum * sum / count;
        if (i >= 2)
            rough += std::pow(block[i] - 2 * block[i - 1] + block[i - 2], 2) / count;
    }
    return { static_cast<float>(mean),
             static_cast<float>(std::sqrt(squares)),
             static_cast<float>(fourths / squares / squares),
             static_cast<float>(rough / squares) };
}

void phase_restorer::update_gain(const statistics& block)
{
    if (!(std::abs(block.kurtosis - d_sent.kurtosis) < kurtosis_reach))
        return;
    d_signal_blocks.push_back(block);
    if (d_signal_blocks.size() > blocks_kept)
        d_signal_blocks.pop_front();
    const auto by = [](float statistics::*field) {
        return [field](const statistics& a, const statistics& b) { return a.*field < b.*field; };
    };
    const float limit =
        roughness_reach *
        std::min_element(d_signal_blocks.begin(), d_signal_blocks.end(), by(&statistics::roughness))
            ->roughness;
    const auto is_rough = [limit](const statistics& each) { return each.roughness > limit; };
    d_signal_blocks.erase(std::remove_if(d_signal_blocks.begin(), d_signal_blocks.end(), is_rough),
                          d_signal_blocks.end());

    std::vector<statistics> sorted(d_signal_blocks.begin(), d_signal_blocks.end());
    const auto median = sorted.begin() + static_cast<std::ptrdiff_t>(sorted.size() / 2);
    std::nth_element(sorted.begin(), median, sorted.end(), by(&statistics::rms));
    const float gain = d_sent.rms / median->rms;
    if (std::abs(gain - d_gain) > gain_step * gain)
        d_gain = gain;
    d_baseline = median->mean;
}

//! Tests one symbol's samples from `first` on. Until the gain is known, only a constant is silent.
bool phase_restorer::is_silent(std::size_t first) const
{
    const auto begin = d_audio.begin() + static_cast<std::ptrdiff_t>(first);
    const auto [least, most] = std::minmax_element(
        begin, begin + static_cast<std::ptrdiff_t>(std::min(d_symbol, d_audio.size() - first)));
    if (d_gain == 0)
        return *least == *most;
    const float rms = d_sent.rms / d_gain / static_cast<float>(d_width);
    return *most - *least < silent_span * rms &&
           std::min(std::abs(*most - d_baseline), std::abs(*most)) < silent_offset * rms;
}

void phase_restorer::restore(std::size_t count, std::vector<cfloat>& out)
{
    float gain = d_gain;
    if (gain == 0 && count > 2 * d_width)
        gain = d_sent.rms / (measure({ d_audio.data(), count }, d_width).rms + 1e-20F);
    for (std::size_t first = 0; first < count; first += d_symbol) {
        const std::size_t needed = d_squelched ? 1 : least_silent_symbols;
        std::size_t silent = 0;
        while (silent < needed && first + silent * d_symbol < d_audio.size() &&
               is_silent(first + silent * d_symbol))
            ++silent;
        d_squelched = silent == needed;
        for (std::size_t i = first; i < std::min(first + d_symbol, count); ++i) {
            d_phase = std::remainder(d_phase + gain * d_audio[i] / (2 * pi), 1.0);
            out.push_back(d_squelched ? 0 : phasor(d_phase));
        }
    }
    d_audio.erase(d_audio.begin(), d_audio.begin() + static_cast<std::ptrdiff_t>(count));
    d_measured -= std::min(d_measured, count);
}

void phase_restorer::push(span<const cfloat> audio, std::vector<cfloat>& out)
{
    for (const cfloat sample : audio) {
        d_audio.push_back(sample.real());
        if (d_audio.size() < d_measured + d_block)
            continue;
        update_gain(measure({ &d_audio[d_measured], d_block }, d_width));
        d_measured += d_block;
        if (d_measured > blocks_ahead * d_block)
            restore(d_block, out);
    }
}

} // namespace gr::aerocpm
