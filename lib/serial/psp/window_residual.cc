// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/window_residual.h"

#include "dsp/vector_ops.h"

#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

//! A group's carrier is averaged over this many neighbours on each side, unless it wanders.
constexpr std::size_t carrier_reach = 2;
//! A group this far below the strongest in its window, in power, is silence.
constexpr float silent_share = 1e-4F;
//! Below this variance of the phase slope, in (radians per symbol)^2, a group is part of a tone.
//! Its ripple is as likely to come from the truncated pulse as from the signal.
constexpr float tone_slope_variance = 0.02F;

} // namespace

template <typename Count>
void window_residual::remodulate(Count samples,
                                 const detection& decided,
                                 std::size_t first,
                                 std::size_t count)
{
    const psp_trellis& model = decided.model;
    const std::size_t steps = count + model.memory / 2 + 1;
    d_expected.resize(steps * d_samples);
    d_residual.resize(d_expected.size());
    d_slopes.resize(d_expected.size());
    d_turns.resize(steps);
    const std::size_t bits = model.bits;
    const std::size_t states = model.states;
    const float* llr = decided.llrs + (first - model.memory) * bits;
    std::size_t state = 0;
    const auto shift_in = [&] {
        state = 2 * state + static_cast<std::size_t>(llr[0] > 0);
        if (bits == 2)
            state = 2 * state + static_cast<std::size_t>(llr[1] > 0);
        state &= states - 1;
        llr += bits;
    };
    for (std::size_t step = 0; step < model.memory; ++step)
        shift_in();
    cfloat* __restrict expected = d_expected.data();
    cfloat* __restrict carriers = d_residual.data(); // These are the carriers' conjugates.
    float* __restrict slopes = d_slopes.data();
    float* __restrict const turns = d_turns.data();
    const cfloat* const waves = model.waves.data();
    const float* const wave_slopes = model.slopes.data();
    const cfloat* const phase_steps = model.phase_steps.data();
    const float* const wave_turns = model.turns.data();
    const std::size_t other_section = (model.cycle - 1) * states;
    const std::size_t top = model.order - 1;
    cfloat turned = 1;
    float total = 0;
    std::size_t changes = 0;
    for (std::size_t j = 0, section = first % model.cycle * states; j < steps;
         ++j, section ^= other_section) {
        shift_in();
        const std::size_t entry = section + state;
        for (std::size_t i = 0; i < samples; ++i) {
            *carriers++ = turned;
            *expected++ = waves[entry * samples + i];
            *slopes++ = wave_slopes[entry * samples + i];
        }
        turned *= std::conj(phase_steps[entry]);
        turns[j] = total + wave_turns[entry] / 2;
        total += wave_turns[entry];
        changes += static_cast<std::size_t>(((state ^ state >> bits) & top) != 0);
    }
    const auto lag = static_cast<std::ptrdiff_t>((model.memory - 1) * samples / 2);
    multiply_conjugate(
        { &d_expected[lag], count * samples }, &d_residual[lag], 1, d_expected.data());
    d_slopes.erase(d_slopes.begin(), d_slopes.begin() + lag);
    d_offset = first * d_samples + lag;
    d_changes = static_cast<float>(changes) / static_cast<float>(steps);
}

template <typename Count>
void window_residual::sum_groups(Count samples, std::size_t count, std::size_t reach)
{
    const std::size_t size = group_symbols * samples;
    d_groups.resize(count / group_symbols);
    float power = 0;
    for (std::size_t g = 0; g < d_groups.size(); ++g) {
        // Two samples are taken at a time, as four floats, which the compiler makes one vector.
        using quad = std::array<float, 4>;
        quad plain{};
        quad squared{};
        quad crossed{};
        quad sloped{};
        quad slope{};
        quad slope_squared{};
        for (std::size_t k = 0; k < size; k += 2) {
            const std::size_t i = g * size + k;
            const auto* const z = reinterpret_cast<const float*>(&d_residual[i]);
            const quad swapped{ z[1], z[0], z[3], z[2] };
            const quad s{ d_slopes[i], d_slopes[i], d_slopes[i + 1], d_slopes[i + 1] };
#pragma omp simd
            for (std::size_t c = 0; c < 4; ++c) {
                plain[c] += z[c];
                squared[c] += z[c] * z[c];
                crossed[c] += z[c] * swapped[c];
                sloped[c] += z[c] * s[c];
                slope[c] += s[c];
                slope_squared[c] += s[c] * s[c];
            }
        }
        const auto both = [](const quad& x) { return cfloat(x[0] + x[2], x[1] + x[3]); };
        const cfloat powers = both(squared);
        group& sums = d_groups[g];
        sums.sum = both(plain);
        sums.squares = { powers.real() - powers.imag(), 2 * both(crossed).real() };
        sums.sloped = both(sloped);
        sums.power = powers.real() + powers.imag();
        sums.slope = both(slope).real();
        sums.slope_squares = both(slope_squared).real();
        sums.carrier = 0;
        const float* const turns = &d_turns[g * group_symbols];
        sums.turns = std::accumulate(turns, turns + group_symbols, 0.0F) / group_symbols;
        power = std::max(power, sums.power);
    }
    d_timed_symbols = 0;
    for (std::size_t g = 0; g < d_groups.size(); ++g) {
        const std::size_t from = g - std::min(g, reach);
        const std::size_t to = std::min(g + reach + 1, d_groups.size());
        cfloat around = 0;
        float slope = 0;
        for (std::size_t k = from; k < to; ++k) {
            around += d_groups[k].sum;
            slope += d_groups[k].slope;
        }
        group& each = d_groups[g];
        each.information = 0;
        if (!(each.power > silent_share * power))
            continue;
        each.carrier = around / std::sqrt(std::norm(around) + 1e-37F);
        each.mean_slope = slope / static_cast<float>((to - from) * size);
        const float information =
            each.slope_squares -
            each.mean_slope * (2 * each.slope - each.mean_slope * static_cast<float>(size));
        if (information > tone_slope_variance * static_cast<float>(size)) {
            each.information = information;
            d_timed_symbols += group_symbols;
        }
    }
}

void window_residual::measure(const detection& decided, std::size_t first, std::size_t count)
{
    const auto run = [&](auto symbol_samples) {
        remodulate(symbol_samples, decided, first, count);
        d_residual.resize(count * d_samples);
        multiply_conjugate({ decided.samples + d_offset, d_residual.size() },
                           d_expected.data(),
                           1,
                           d_residual.data());
        sum_groups(symbol_samples, count, decided.wanders() ? 0 : carrier_reach);
    };
    if (d_samples == 2)
        run(std::integral_constant<std::size_t, 2>());
    else
        run(d_samples);
}

std::array<float, carrier_gains.size()> window_residual::prediction_errors(float noise) const
{
    // The symbols during which the loops are still plain means.
    constexpr std::size_t settling = 32;
    using row = std::array<float, 8>; // Each lane runs one loop.
    row gains{};
    row re{};
    row im{};
    row sums{};
    std::copy(carrier_gains.begin(), carrier_gains.end(), gains.begin());
    const float unit = 1 / (static_cast<float>(d_samples) * std::sqrt(noise));
    for (std::size_t k = 0; k * d_samples < d_residual.size(); ++k) {
        const cfloat* const z = &d_residual[k * d_samples];
        const cfloat seen = unit * std::accumulate(z, z + d_samples, cfloat());
        const float counts = k < settling ? 0 : 1;
        const float least_gain = 1 / static_cast<float>(k + 1);
#pragma omp simd
        for (std::size_t g = 0; g < gains.size(); ++g) {
            const float x = seen.real() - re[g];
            const float y = seen.imag() - im[g];
            const float gain = gains[g] > least_gain ? gains[g] : least_gain;
            sums[g] += counts * (x * x + y * y);
            re[g] += gain * x;
            im[g] += gain * y;
        }
    }
    std::array<float, carrier_gains.size()> errors{};
    std::copy_n(sums.begin(), errors.size(), errors.begin());
    return errors;
}

span<cfloat> window_residual::on_carrier()
{
    const std::size_t size = group_symbols * d_samples;
    for (std::size_t g = 0; g < d_groups.size(); ++g)
        for (cfloat& sample : span<cfloat>(&d_expected[g * size], size))
            sample *= d_groups[g].carrier;
    return { d_expected.data(), d_residual.size() };
}

} // namespace gr::aerocpm
