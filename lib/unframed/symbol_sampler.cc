// SPDX-License-Identifier: GPL-3.0-or-later
#include "unframed/symbol_sampler.h"

#include "util/phase_ops.h"

#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

//! A windowed sinc that cuts off at half the rate that it decimates to.
polyphase_filter low_pass(double decimation)
{
    constexpr double half_length = 4;
    const auto phases = static_cast<std::size_t>(std::ceil(128 / decimation));
    const std::size_t taps = 4 * static_cast<std::size_t>(std::ceil(half_length * decimation / 2));
    polyphase_filter filter{ phases, taps, {} };
    for (std::size_t phase = 0; phase < phases; ++phase)
        for (std::size_t k = 0; k < taps; ++k) {
            const double late = (static_cast<double>(phase) + 0.5) / static_cast<double>(phases);
            const double t =
                (static_cast<double>(k) + 1 - static_cast<double>(taps) / 2 - late) / decimation;
            const double window =
                std::pow(std::cos(pi / 2 * std::min(std::abs(t) / (half_length + 0.5), 1.0)), 2);
            const double sinc = std::abs(t) < 1e-9 ? 1 : std::sin(pi * t) / (pi * t);
            filter.table.insert(
                filter.table.end(), 2, static_cast<float>(window * sinc / decimation));
        }
    return filter;
}

} // namespace

symbol_sampler::symbol_sampler(const waveform& shape, const sample_history& history)
    : d_history(history),
      d_symbol_samples(shape.symbol_samples),
      d_working_samples(static_cast<double>(shape.working_samples())),
      d_filter(low_pass(d_symbol_samples / d_working_samples)),
      d_noise_share(
          std::inner_product(
              d_filter.table.begin(), d_filter.table.end(), d_filter.table.begin(), 0.0F) *
          static_cast<float>(d_symbol_samples / d_working_samples / 2 /
                             static_cast<double>(d_filter.phases)))
{
}

void symbol_sampler::sample(const placement& where, span<cfloat> out)
{
    const double step = std::abs(where.step) / d_working_samples;
    const double half = static_cast<double>(out.size() - 1) / 2;
    const double earliest =
        where.position - half * step + 1 - static_cast<double>(d_filter.taps) / 2;
    const auto first = static_cast<std::int64_t>(std::floor(earliest));
    d_mixed.resize(static_cast<std::size_t>(2 * half * step) + d_filter.taps + 2);
    const std::int64_t last = first + static_cast<std::int64_t>(d_mixed.size());
    const std::int64_t from = std::clamp(d_history.begin(), first, last);
    const std::int64_t to = std::clamp(d_history.end(), from, last);
    std::fill(d_mixed.begin(), d_mixed.begin() + (from - first), cfloat());
    std::fill(d_mixed.begin() + (to - first), d_mixed.end(), cfloat());
    const double turns = -where.frequency / d_symbol_samples;
    if (to > from)
        mix(d_history.view(0, from, to - from),
            dc,
            phasor(turns * (static_cast<double>(from) - where.position)),
            turns,
            &d_mixed[from - first]);
    resample(d_mixed.data(), d_filter, earliest - static_cast<double>(first), step, out);

    if (where.step < 0) {
        std::reverse(out.begin(), out.end());
        std::transform(out.begin(), out.end(), out.begin(), [](cfloat x) { return std::conj(x); });
    }
    const double curvature = pi * where.drift / (d_working_samples * d_working_samples);
    if (std::abs(curvature) * half * half < 0.05)
        return;
    d_radians.resize(out.size());
    for (std::size_t i = 0; i < out.size(); ++i)
        d_radians[i] = static_cast<float>(curvature * std::pow(static_cast<double>(i) - half, 2));
    d_mixed.resize(std::max(d_mixed.size(), out.size()));
    unit_phasors(d_radians, d_mixed.data());
    multiply_conjugate(out, d_mixed.data(), 1, out.data());
}

cfloat symbol_sampler::dc_in(const placement& where, span<cfloat> residue) const
{
    const double turns = where.frequency / d_working_samples * where.step / d_symbol_samples;
    if (std::abs(turns) > 0.45)
        return 0;
    const auto count = static_cast<double>(residue.size());
    mix(residue, 0, phasor(-turns * (count - 1) / 2), turns, residue.data());
    return sum(residue) / static_cast<float>(count);
}

} // namespace gr::aerocpm
