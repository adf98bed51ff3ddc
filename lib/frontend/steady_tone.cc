// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/steady_tone.h"

#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

//! This many fits make a tone steady. By then the detector has twice retested that it is foreign.
constexpr int steady_fits = 40;
//! A prediction's squared error may be this many times the floor, which noise alone about equals.
constexpr float most_error = 10;
//! Besides the tone, a notch may remove the floor in its own cells and in this many more.
constexpr float spare_cells = 4;
constexpr double least_frequency_gain = 0.3;
//! A tone lies within half a bin of its strongest bin, and its phase steps' aliases beyond 0.8.
constexpr double farthest_bins = 0.7;

double middle_of(span<const cfloat> block) { return static_cast<double>(block.size() - 1) / 2; }

} // namespace

bool steady_tone::is_steady() const { return d_fits >= steady_fits; }

cfloat steady_tone::amplitude_at(double position) const
{
    return d_amplitude * phasor(d_frequency * (position - d_position));
}

//! Moves the tone to DC in d_baseband, and returns its amplitude at the block's middle.
cfloat steady_tone::mix_down(span<const cfloat> block)
{
    d_baseband.resize(std::max(d_baseband.size(), block.size()));
    mix(block, 0, phasor(d_frequency * middle_of(block)), -d_frequency, d_baseband.data());
    return mean({ d_baseband.data(), block.size() });
}

//! Takes a measurement, and counts it if it was as predicted.
void steady_tone::follow(cfloat amplitude, double position)
{
    const cfloat predicted = amplitude_at(position);
    const double turns = std::arg(amplitude * std::conj(predicted)) / (2 * pi);
    const double gain = std::max(1.0 / (d_fits + 1), least_frequency_gain);
    d_frequency += gain * turns / std::max(position - d_position, 1.0);
    d_amplitude = amplitude;
    d_position = position;
    const bool fits = std::norm(amplitude - predicted) < most_error * d_floor;
    d_fits = fits ? std::min(d_fits + 1, steady_fits) : 0;
}

void steady_tone::observe(span<const cfloat> removed, std::int64_t position, const sighting& seen)
{
    if (!(std::abs(d_frequency - seen.frequency) < farthest_bins * seen.bin_width)) {
        d_frequency = seen.frequency;
        d_amplitude = 0;
    }
    d_floor = seen.floor;
    const cfloat amplitude = mix_down(removed);
    const span<cfloat> rest(d_baseband.data(), removed.size());
    mix(rest, amplitude, 1, 0, rest.data());
    follow(amplitude, static_cast<double>(position) + middle_of(removed));
    const float cells = static_cast<float>(seen.cells) + spare_cells;
    if (energy(rest) > cells * d_floor * static_cast<float>(rest.size()))
        forget();
}

bool steady_tone::cancel(span<cfloat> block,
                         std::size_t count,
                         std::int64_t position,
                         float least_energy)
{
    const double frequency = d_frequency;
    const cfloat amplitude = mix_down(block);
    const double middle = static_cast<double>(position) + middle_of(block);
    if (std::norm(amplitude) * static_cast<float>(block.size()) < least_energy ||
        !(std::norm(amplitude - amplitude_at(middle)) < most_error * d_floor)) {
        forget();
        return false;
    }
    follow(amplitude, middle);
    const cfloat start = phasor(-frequency * middle_of(block));
    mix({ d_baseband.data(), count }, amplitude, start, frequency, block.data());
    return true;
}

void steady_tone::predict(std::int64_t position, span<const float> window, samples& out) const
{
    out.resize(window.size());
    std::copy(window.begin(), window.end(), out.begin());
    mix(out, 0, amplitude_at(static_cast<double>(position)), d_frequency, out.data());
}

} // namespace gr::aerocpm
