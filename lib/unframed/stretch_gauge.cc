// SPDX-License-Identifier: GPL-3.0-or-later
#include "unframed/stretch_gauge.h"

#include "util/phase_ops.h"
#include "util/vector_ops.h"

#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

constexpr std::size_t group_symbols = 4;
constexpr std::size_t carrier_reach = 2; //!< groups on each side that give one its carrier
constexpr float least_symbols = 16;

} // namespace

/* Some path fits even noise, to an Es/N0 that grows with the order. The more densely the paths lie,
 * the closer one of them comes to a signal that has been placed wrongly. A transmitter that may
 * miss h may miss the pulse too. */
stretch_gauge::stretch_gauge(const waveform& shape)
    : d_samples(shape.working_samples()),
      d_least_esn0(shape.order == 2 ? 1.9F : 4),
      d_misfit(static_cast<float>(
          std::max(shape.order == 2 ? 0.02 : 0.015,
                   shape.h_tolerance / 3 * std::clamp(1.5 * shape.swing(), 1.0, 1.5)))),
      d_h_free(shape.h_tolerance > 0)
{
}

template <typename Count>
void stretch_gauge::remodulate(Count samples,
                               const survivor_detector& detector,
                               std::size_t lane,
                               std::size_t first,
                               std::size_t count)
{
    const step_model& model = detector.model;
    const std::size_t steps = count + model.window / 2 + 1;
    d_expected.resize(steps * d_samples);
    d_residue.resize(d_expected.size());
    d_slopes.resize(d_expected.size());
    d_turns.resize(steps);
    const std::size_t bits = model.bits;
    const std::size_t states = model.states;
    const float* llr =
        detector.llrs(lane) + (first - model.window) * bits * survivor_detector::lanes;
    std::size_t state = 0;
    const auto shift_in = [&] {
        state = 2 * state + static_cast<std::size_t>(llr[0] > 0);
        if (bits == 2)
            state = 2 * state + static_cast<std::size_t>(llr[survivor_detector::lanes] > 0);
        state &= states - 1;
        llr += bits * survivor_detector::lanes;
    };
    for (std::size_t step = 0; step < model.window; ++step)
        shift_in();
    cfloat* __restrict expected = d_expected.data();
    cfloat* __restrict carriers = d_residue.data(); // conjugate
    float* __restrict slopes = d_slopes.data();
    float* __restrict const turns = d_turns.data();
    const cfloat* const waves = model.waves.data();
    const float* const wave_slopes = model.slopes.data();
    const cfloat* const leaves = model.leaves.data();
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
        turned *= std::conj(leaves[entry]);
        turns[j] = total + wave_turns[entry] / 2;
        total += wave_turns[entry];
        changes += static_cast<std::size_t>(((state ^ state >> bits) & top) != 0);
    }
    const auto lag = static_cast<std::ptrdiff_t>((model.window - 1) * samples / 2);
    multiply_conjugate(
        { &d_expected[lag], count * samples }, &d_residue[lag], 1, d_expected.data());
    d_slopes.erase(d_slopes.begin(), d_slopes.begin() + lag);
    d_offset = first * d_samples + lag;
    d_report.changes = static_cast<float>(changes) / static_cast<float>(steps);
}

template <typename Count>
void stretch_gauge::gather(Count samples, std::size_t count)
{
    const std::size_t size = group_symbols * samples;
    d_groups.resize(count / group_symbols);
    float power = 0;
    for (std::size_t g = 0; g < d_groups.size(); ++g) {
        // Two samples at a time, as four floats, which the compiler makes one vector.
        using quad = std::array<float, 4>;
        quad plain{};
        quad squared{};
        quad crossed{};
        quad sloped{};
        quad slope{};
        quad slope_squared{};
        for (std::size_t k = 0; k < size; k += 2) {
            const std::size_t i = g * size + k;
            const auto* const z = reinterpret_cast<const float*>(&d_residue[i]);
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
    for (std::size_t g = 0; g < d_groups.size(); ++g) {
        cfloat around = 0;
        for (std::size_t k = g - std::min(g, carrier_reach);
             k <= std::min(g + carrier_reach, d_groups.size() - 1);
             ++k)
            around += d_groups[k].sum;
        if (d_groups[g].power > 1e-4F * power)
            d_groups[g].carrier = around / std::sqrt(std::norm(around) + 1e-37F);
    }
}

//! Noise scatters the residue equally along the carrier and across it. A wrong fit only across.
void stretch_gauge::weigh_fit()
{
    double along = 0;
    double power = 0;
    double squares = 0;
    d_live = 0;
    for (const group& each : d_groups) {
        if (each.carrier == cfloat())
            continue;
        along += (each.sum * std::conj(each.carrier)).real();
        squares += (each.squares * std::conj(each.carrier * each.carrier)).real();
        power += each.power;
        d_live += static_cast<float>(group_symbols * d_samples);
    }
    const double count = std::max(d_live, 1.0F);
    const double signal = std::pow(along / count, 2);
    const double noise = std::max(power / count - signal, 1e-4 * signal) + 1e-36;
    d_report.amplitude = static_cast<float>(along / count);
    d_report.noise = static_cast<float>(noise);
    d_report.esn0 = static_cast<float>(static_cast<double>(d_samples) * signal / noise);
    d_report.misfit = static_cast<float>((1 - squares / count / (signal + 1e-36)) / d_misfit);
    d_report.good = d_live >= least_symbols * static_cast<float>(d_samples) &&
                    d_report.esn0 > d_least_esn0 &&
                    signal - squares / count < d_misfit * signal + 3 * noise / std::sqrt(count);
}

void stretch_gauge::read_timing()
{
    const auto size = static_cast<float>(group_symbols * d_samples);
    double pull = 0;
    double stiffness = 0;
    for (const group& each : d_groups) {
        // What the slopes share is no different from a turn of the carrier.
        const float mean = each.slope / size;
        pull -= ((each.sloped - mean * each.sum) * std::conj(each.carrier)).imag();
        stiffness += std::norm(each.carrier) * (each.slope_squares - mean * each.slope);
    }
    const double amplitude = d_report.amplitude;
    const double snr = std::min(d_report.esn0, 100.0F) / static_cast<double>(d_samples);
    d_report.timing = { std::clamp(pull / (amplitude * (stiffness + 1) + 1e-30), -0.3, 0.3),
                        2 * snr * stiffness };
}

//! From group to group the residue turns by the frequency's error, and by h's times the levels.
void stretch_gauge::read_frequency_and_h()
{
    double count = 0;
    double x = 0;
    double y = 0;
    double xx = 0;
    double xy = 0;
    double wild = 0;
    d_steps.clear();
    for (std::size_t g = 1; g < d_groups.size(); ++g)
        d_steps.push_back(d_groups[g].sum * std::conj(d_groups[g - 1].sum));
    d_angles.resize(d_steps.size());
    angles(d_steps, d_angles.data());
    const float usual = std::arg(sum(d_steps));
    const float faint =
        0.1F * std::pow(d_report.amplitude * static_cast<float>(group_symbols * d_samples), 2.0F);
    for (std::size_t g = 0; g < d_steps.size(); ++g) {
        if (std::abs(d_angles[g] - usual) > 1.3F || std::norm(d_steps[g]) <= faint * faint) {
            ++wild;
            continue;
        }
        const double turned = pi * (d_groups[g + 1].turns - d_groups[g].turns);
        count += 1;
        x += turned;
        y += d_angles[g];
        xx += turned * turned;
        xy += turned * d_angles[g];
    }
    count = std::max(count, 1.0);
    const double spread = std::max(xx - x * x / count, 0.0);
    const double variance = 1 / (group_symbols * std::min(d_report.esn0, 100.0F) + 1e-9);
    const double span = 2 * pi * group_symbols * count;
    // The steps' noise cancels in their sum, but for the ends and where one is left out.
    d_report.frequency = { y / span, span * span / (variance * (2 + wild)) };
    d_report.mean_turn = static_cast<float>(2 * x / span);
    d_report.h_scale = { (xy - x * y / count) / (spread + 1), spread / variance };
    if (!d_h_free)
        d_report.h_scale = {};
}

template <typename Count>
void stretch_gauge::fit_symbols(Count samples, std::size_t count)
{
    d_report.fits.resize(count);
    d_report.powers.resize(count);
    const float share = 1 / static_cast<float>(samples);
    const cfloat* z = d_residue.data();
    float* __restrict fit = d_report.fits.data();
    float* __restrict power = d_report.powers.data();
    for (const group& each : d_groups) {
        const cfloat back = share * std::conj(each.carrier);
        for (std::size_t k = 0; k < group_symbols; ++k, z += samples) {
            cfloat total = z[0];
            float squares = std::norm(z[0]);
            for (std::size_t i = 1; i < samples; ++i) {
                total += z[i];
                squares += std::norm(z[i]);
            }
            *fit++ = (total * back).real();
            *power++ = share * squares;
        }
    }
}

const stretch_report& stretch_gauge::measure(const survivor_detector& detector,
                                             std::size_t lane,
                                             const cfloat* samples,
                                             std::size_t first,
                                             std::size_t count)
{
    const auto compare = [&](auto symbol_samples) {
        remodulate(symbol_samples, detector, lane, first, count);
        d_residue.resize(count * d_samples);
        multiply_conjugate(
            { samples + d_offset, d_residue.size() }, d_expected.data(), 1, d_residue.data());
        gather(symbol_samples, count);
        fit_symbols(symbol_samples, count);
    };
    if (d_samples == 2)
        compare(std::integral_constant<std::size_t, 2>());
    else
        compare(d_samples);
    weigh_fit();
    read_timing();
    read_frequency_and_h();
    return d_report;
}

std::array<float, carrier_gains.size()> stretch_gauge::prediction_errors() const
{
    constexpr std::size_t settling = 32;
    std::array<float, carrier_gains.size()> errors{};
    std::array<cfloat, carrier_gains.size()> carriers{};
    const float unit = 1 / (static_cast<float>(d_samples) * std::sqrt(d_report.noise));
    for (std::size_t k = 0; k * d_samples < d_residue.size(); ++k) {
        const cfloat* const z = &d_residue[k * d_samples];
        const cfloat seen = unit * std::accumulate(z, z + d_samples, cfloat());
        for (std::size_t g = 0; g < carriers.size(); ++g) {
            errors[g] += k < settling ? 0 : std::norm(seen - carriers[g]);
            carriers[g] +=
                std::max(carrier_gains[g], 1 / static_cast<float>(k + 1)) * (seen - carriers[g]);
        }
    }
    return errors;
}

span<cfloat> stretch_gauge::unexplained(const cfloat* samples)
{
    for (std::size_t i = 0; i < d_residue.size(); ++i)
        d_expected[i] =
            samples[d_offset + i] -
            d_report.amplitude * d_groups[i / (group_symbols * d_samples)].carrier * d_expected[i];
    return { d_expected.data(), d_residue.size() };
}

} // namespace gr::aerocpm
