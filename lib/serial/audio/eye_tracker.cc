// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/audio/eye_tracker.h"

#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

// The standard deviations after acquisition: of the timing in symbols, and of the relative clock.
constexpr double timing_deviation = 0.08, clock_deviation = 1e-3, most_clock_deviation = 3e-3;
//! The clock's memory, in zero crossings.
constexpr double clock_memory = 150;
//! A zero crossing has this slope, in amplitudes per symbol.
constexpr float crossing_slope = 2;
//! Intersymbol interference jitters a crossing about as much as noise of this variance would.
constexpr float crossing_jitter = 0.05F;

//! The baseline loop's gain per symbol, which must be high enough to follow AC coupling.
constexpr float baseline_gain = 1.0F / 20;

//! The eye is open below this mean squared error, which means a bit error rate near 4%. Gaussian
//! noise alone gives 0.36 at best.
constexpr float open_eye_error = 0.3F;
//! An open eye also needs this mean level, or the baseline loop would turn silence into a run of
//! equal bits. The level is measured from the baseline of the latest block with `data_crossings`.
constexpr float least_level = 0.45F, data_crossings = 4;
//! A block whose samples all stay below this many amplitudes is a squelch's zeros.
constexpr float muted_level = 0.02F;
//! A jump of the baseline is accepted only if it brings the mean squared error below this value.
constexpr float wide_eye_error = 0.15F;
//! While the recent mean squared error is below `clean_error`, noise cannot explain a level below
//! `doubtful_level`. `error_gain` is the gain of that running mean.
constexpr float clean_error = 0.05F, doubtful_level = 0.35F, error_gain = 1.0F / 16;
//! Errors are clipped to this size, in amplitudes, so that a click has little effect.
constexpr float most_error = 1.2F;

} // namespace

std::pair<float, float> baseline_and_amplitude(span<const float> x)
{
    float baseline = std::accumulate(x.begin(), x.end(), 0.0F) / static_cast<float>(x.size());
    float amplitude = 0;
    for (int round = 0; round < 2; ++round) {
        std::array<float, 2> sums{};
        std::array<float, 2> counts{ 1e-9F, 1e-9F };
        for (const float value : x) {
            sums[value > baseline ? 1 : 0] += value - baseline;
            counts[value > baseline ? 1 : 0] += 1;
        }
        amplitude = (sums[1] / counts[1] - sums[0] / counts[0]) / 2;
        baseline += (sums[1] / counts[1] + sums[0] / counts[0]) / 2;
    }
    return { baseline, amplitude };
}

eye_tracker::eye_tracker(const placement& where, float baseline, float amplitude)
    : d_clock(where.position,
              where.step,
              timing_deviation * std::abs(where.step),
              clock_deviation * std::abs(where.step),
              most_clock_deviation * std::abs(where.step)),
      d_baseline(baseline),
      d_amplitude(amplitude),
      d_data_baseline(baseline)
{
}

eye_tracker eye_tracker::restarted() const
{
    eye_tracker other({ position_of(d_symbols), symbol_samples(), 0 }, d_baseline, d_amplitude);
    other.d_taps = d_taps;
    return other;
}

eye_tracker eye_tracker::reversed() const
{
    eye_tracker other({ position_of(d_symbols), -symbol_samples(), 0 }, d_baseline, d_amplitude);
    other.take_equalizer(*this);
    return other;
}

void eye_tracker::take_equalizer(const eye_tracker& other)
{
    std::reverse_copy(other.d_taps.begin(), other.d_taps.end(), d_taps.begin());
}

eye_tracker::block eye_tracker::next(const window_source& source, float step_size)
{
    std::array<cfloat, 2 * block_symbols + taps - 2> read{};
    source.read({ position_of(d_symbols + block_symbols / 2), d_clock.slope(), 0 }, read);
    std::array<float, read.size()> audio{};
    std::transform(read.begin(), read.end(), audio.begin(), [](cfloat x) { return x.real(); });
    block sliced = slice(audio, step_size);

    // Doppler correction makes the baseline jump.
    if (!sliced.is_open) {
        eye_tracker shifted = *this;
        const auto [baseline, amplitude] = baseline_and_amplitude(audio);
        shifted.d_baseline = shifted.d_data_baseline = baseline;
        if (const block other = shifted.slice(audio, step_size);
            other.clipped_error < wide_eye_error && amplitude > least_level * d_amplitude) {
            *this = shifted;
            sliced = other;
        }
    }
    d_symbols += block_symbols;
    return sliced;
}

eye_tracker::block eye_tracker::slice(span<const float> audio, float step_size)
{
    constexpr std::size_t centre = taps / 2 - 1; // A symbol's samples are this tap and the next.
    block sliced{};
    std::array<float, taps> weights = d_taps;
    float drift = 0; // The baseline's change in this block, in amplitudes.
    float level = 0;
    float clipped_error = 0;
    float lateness = 0;
    float crossings = 0;
    for (std::size_t k = 0; k < block_symbols; ++k) {
        std::array<float, taps> x{};
        for (std::size_t j = 0; j < taps; ++j)
            x[j] = (audio[2 * k + j] - d_baseline) / d_amplitude - drift;
        float z = std::inner_product(x.begin(), x.end(), weights.begin(), 0.0F);
        // Packet radios switch off within their last symbol, whose later half is then noise.
        if (std::abs(z) < doubtful_level && d_recent_error < clean_error)
            z = (z + x[centre]) / 2;
        const float decision = std::copysign(1.0F, z);
        const float error = std::clamp(z - decision, -most_error, most_error);
        if (k > 0 && decision * sliced.levels[k - 1] < 0) {
            lateness -= decision * std::clamp((x[centre - 1] + x[centre]) / 2, -1.0F, 1.0F);
            crossings += 1;
        }
        d_recent_error += error_gain * (error * error - d_recent_error);
        sliced.levels[k] = z;
        sliced.error += (z - decision) * (z - decision) / block_symbols;
        clipped_error += error * error / block_symbols;
        level += std::abs(z + drift + (d_baseline - d_data_baseline) / d_amplitude) / block_symbols;

        const float power = std::inner_product(x.begin(), x.end(), x.begin(), 1.0F);
        for (std::size_t j = 0; j < taps; ++j)
            weights[j] -= step_size * error * x[j] / power;
        drift += baseline_gain * error;
    }

    const bool is_muted = std::all_of(audio.begin(), audio.end(), [this](float x) {
        return std::abs(x) < muted_level * d_amplitude;
    });
    sliced.clipped_error = level > least_level && !is_muted ? clipped_error : 1;
    sliced.is_open = sliced.clipped_error < open_eye_error;
    if (!sliced.is_open)
        return sliced;
    d_taps = weights;
    if (crossings >= data_crossings)
        d_data_baseline = d_baseline;
    d_baseline += drift * d_amplitude;
    const double variance = (clipped_error + crossing_jitter) / (crossing_slope * crossing_slope);
    const double middle = static_cast<double>(d_symbols) + block_symbols / 2.0;
    const double step = d_clock.slope();
    d_clock.update(middle,
                   d_clock.at(middle) + step * lateness / (crossing_slope * crossings + 1e-9),
                   crossings / variance / (step * step),
                   crossings / block_symbols / clock_memory);
    return sliced;
}

} // namespace gr::aerocpm
