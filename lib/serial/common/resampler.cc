// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/common/resampler.h"

#include "dsp/phase_ops.h"
#include "dsp/vector_ops.h"

#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

//! The delay is rounded to this many steps per working sample, for an error near -50 dB.
constexpr double delay_steps = 128;

//! A frequency ramp is left in if it turns a window's ends by less than this, in radians.
constexpr double negligible_phase = 0.05;

//! Up to this offset, in cycles per working sample, the signal lies within the filter's passband,
//! so it is filtered first and mixed at the lower rate.
constexpr double negligible_offset = 0.01;

//! Returns a windowed sinc that cuts off at half the output rate.
polyphase_filter low_pass(double decimation)
{
    constexpr double half_length = 4; // In output samples.
    const auto phases = static_cast<std::size_t>(std::ceil(delay_steps / decimation));
    const std::size_t taps = 4 * static_cast<std::size_t>(std::ceil(half_length * decimation / 2));
    polyphase_filter filter{ phases, taps, {} };
    for (std::size_t phase = 0; phase < phases; ++phase) {
        for (std::size_t k = 0; k < taps; ++k) {
            const double late = (static_cast<double>(phase) + 0.5) / static_cast<double>(phases);
            const double t =
                (static_cast<double>(k) + 1 - static_cast<double>(taps) / 2 - late) / decimation;
            const double window =
                std::pow(std::cos(pi / 2 * std::min(std::abs(t) / (half_length + 0.5), 1.0)), 2);
            filter.table.insert(
                filter.table.end(), 2, static_cast<float>(window * sinc(t) / decimation));
        }
        // With a DC gain of exactly one, DC can be subtracted either before or after the filter.
        const span<float> latest(&filter.table[2 * phase * taps], 2 * taps);
        const float gain = std::accumulate(latest.begin(), latest.end(), 0.0F) / 2;
        for (float& tap : latest)
            tap /= gain;
    }
    return filter;
}

} // namespace

resampler::resampler(const waveform& shape, const sample_history& history, std::size_t antenna)
    : d_history(history),
      d_antenna(antenna),
      d_symbol_samples(shape.symbol_samples),
      d_working_samples(static_cast<double>(shape.working_samples())),
      d_filter(low_pass(std::max(d_symbol_samples / d_working_samples, 1.0))),
      d_noise_share(
          std::inner_product(
              d_filter.table.begin(), d_filter.table.end(), d_filter.table.begin(), 0.0F) *
          static_cast<float>(d_symbol_samples / d_working_samples / 2 /
                             static_cast<double>(d_filter.phases)))
{
}

cfloat resampler::dc_in(span<cfloat> residual, const remodulation& decided) const
{
    const placement& where = decided.where;
    // Beyond this offset, in cycles per working sample, the filter has removed DC.
    constexpr double passband = 0.45;
    const double turns = where.frequency / d_working_samples * where.step / d_symbol_samples;
    if (std::abs(turns) > passband)
        return 0;
    const double middle =
        static_cast<double>(decided.window_samples - 1) / 2 - static_cast<double>(decided.offset);
    mix(residual, 0, phasor(-turns * middle), turns, residual.data());
    return mean(residual);
}

float resampler::raw_power(double from, double to) const
{
    const span<const cfloat> raw = d_history.view_between(d_antenna, from, to);
    return raw.empty() ? 0 : energy(raw) / static_cast<float>(raw.size());
}

void resampler::read(const placement& where, cfloat weight, span<cfloat> out) const
{
    thread_local std::vector<cfloat> scratch;
    const double step = std::abs(where.step) / d_working_samples;
    const double half = static_cast<double>(out.size() - 1) / 2;
    const double earliest =
        where.position - half * step + 1 - static_cast<double>(d_filter.taps) / 2;
    const auto first = static_cast<std::int64_t>(std::floor(earliest));
    const std::int64_t last = first + static_cast<std::int64_t>(2 * half * step) +
                              static_cast<std::int64_t>(d_filter.taps) + 2;
    const auto within = [&](double place) {
        return std::llround(
            std::clamp(place, static_cast<double>(first), static_cast<double>(last)));
    };
    const std::int64_t from = within(std::max(gate.from, static_cast<double>(d_history.begin())));
    const std::int64_t to = std::max<std::int64_t>(
        from, within(std::min(gate.to, static_cast<double>(d_history.end()))));
    const double turns = -where.frequency / d_symbol_samples;
    const cfloat gain = where.step < 0 ? std::conj(weight) : weight;
    const double start = earliest - static_cast<double>(first);
    if (from == first && to == last && std::abs(turns * step) < negligible_offset) {
        resample(d_history.view(d_antenna, from, to - from).data(), d_filter, start, step, out);
        mix(out, dc, gain * phasor(-turns * step * half), turns * step, out.data());
    } else {
        scratch.resize(last - first);
        std::fill(scratch.begin(), scratch.begin() + (from - first), cfloat());
        std::fill(scratch.begin() + (to - first), scratch.end(), cfloat());
        if (to > from)
            mix(d_history.view(d_antenna, from, to - from),
                dc,
                gain * phasor(turns * (static_cast<double>(from) - where.position)),
                turns,
                &scratch[from - first]);
        resample(scratch.data(), d_filter, start, step, out);
    }

    if (where.step < 0) {
        std::reverse(out.begin(), out.end());
        std::transform(out.begin(), out.end(), out.begin(), [](cfloat x) { return std::conj(x); });
    }
    const double curvature = pi * where.drift / (d_working_samples * d_working_samples);
    if (std::abs(curvature) * half * half < negligible_phase)
        return;
    std::vector<float> radians(out.size());
    for (std::size_t i = 0; i < out.size(); ++i)
        radians[i] = static_cast<float>(curvature * std::pow(static_cast<double>(i) - half, 2));
    scratch.resize(std::max(scratch.size(), out.size()));
    unit_phasors(radians, scratch.data());
    multiply_conjugate(out, scratch.data(), 1, out.data());
}

} // namespace gr::aerocpm
