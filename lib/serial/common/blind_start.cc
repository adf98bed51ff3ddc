// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/common/blind_start.h"

#include "dsp/sample_ops.h"
#include "dsp/vector_ops.h"
#include "serial/common/channel_estimator.h"

#include <volk/volk.h>

#include <algorithm>
#include <array>

namespace gr::aerocpm {
namespace {

// CMA takes gradient steps with momentum, whitened by the input's spectrum. The step size shrinks
// whenever a step raises the dispersion.
constexpr int steps = 40;
constexpr float step_size = 1, step_cut = 0.7F, momentum = 0.7F, faint_blind_density = 0.03F;
//! The filter's half length grows from `first_reach` to `last_reach` samples during the first half
//! of the steps, which keeps CMA from converging on an echo.
constexpr std::size_t first_reach = 6, last_reach = 48;
//! The input's density is measured in bands of this many bins.
constexpr std::size_t band = 64;

// The two-ray channels to try, with delays in samples. The best local minima become candidates.
constexpr std::array<double, 6> bounce_delays{ 0.5, 1, 2, -0.5, -1, -2 };
constexpr int bounce_phases = 24;
constexpr float bounce_gain = 0.85F, bounce_noise = 0.01F;
constexpr std::size_t offered_bounces = 4;

//! Filtered noise stays above this dispersion, and a detectable signal falls below it.
constexpr float most_dispersion = 0.6F;

} // namespace

float dispersion(span<const cfloat> x)
{
    const float unit = static_cast<float>(x.size()) / (energy(x) + 1e-37F);
    const float* const values = as_floats(x).data();
    float fourth = 0;
#pragma omp simd reduction(+ : fourth)
    for (std::size_t i = 0; i < x.size(); ++i) {
        const float power =
            unit * (values[2 * i] * values[2 * i] + values[2 * i + 1] * values[2 * i + 1]);
        fourth += power * power;
    }
    return fourth > 0 ? fourth / static_cast<float>(x.size()) - 1 : 1;
}

span<cfloat> blind_start::apply(samples& filter)
{
    volk_32fc_x2_multiply_32fc(d_inverse.in().data(), d_received.data(), filter.data(), block);
    const float gain = 1 / std::sqrt(energy(d_inverse.in()) + 1e-30F);
    scale(filter, gain, filter.data());
    scale(d_inverse.in(), gain, d_inverse.in().data());
    return d_inverse.execute();
}

samples blind_start::constant_modulus()
{
    std::array<float, block / band> bands{};
    group_energies(d_received.data(), band, bands);
    std::vector<float> whitening(block);
    for (std::size_t k = 0; k < block; ++k) {
        const std::size_t lower = (k + block - band / 2) / band;
        const float late = static_cast<float>((k + band / 2) % band) / band;
        const float density =
            (1 - late) * bands[lower % bands.size()] + late * bands[(lower + 1) % bands.size()];
        whitening[k] = 1 / std::sqrt(density * bands.size() + faint_blind_density);
    }

    samples filter(block, 1);
    samples velocity(block);
    std::vector<float> magnitudes(block);
    float size = step_size;
    float latest = HUGE_VALF;
    for (int step = 0; step < steps; ++step) {
        const span<const cfloat> output = apply(filter);
        if (const float now = dispersion(output); now > std::exchange(latest, now)) {
            size *= step_cut;
            std::fill(velocity.begin(), velocity.end(), cfloat());
        }
        volk_32fc_magnitude_32f(magnitudes.data(), output.data(), block);
        const float modulus = mean_magnitude(magnitudes);
        for (float& each : magnitudes)
            each = modulus / (each + 1e-6F) - 1;
        weigh(output.data(), magnitudes, d_forward.in().data());
        multiply_conjugate(
            d_forward.execute(), d_received.data(), 1.0F / block, d_inverse.in().data());
        weigh(d_inverse.in().data(), whitening, d_inverse.in().data());
        const span<cfloat> taps = d_forward.in();
        d_inverse.execute_into(taps.data());
        const std::size_t reach = std::min(first_reach + 2 * last_reach * step / steps, last_reach);
        std::fill(taps.begin() + reach + 1, taps.end() - reach, cfloat());
        const span<cfloat> gradient = d_forward.execute();
        weigh(gradient.data(), whitening, gradient.data());
        blend(velocity, momentum, gradient.data(), size, velocity.data());
        blend(filter, 1, velocity.data(), 1, filter.data());
    }
    return filter;
}

std::vector<samples> blind_start::bounces()
{
    samples filter(block);
    const auto invert = [&](double delay, int phase) {
        std::fill(filter.begin(), filter.end(), 1);
        delay_spectrum(filter,
                       delay,
                       bounce_gain * phasor(static_cast<double>(phase) / bounce_phases),
                       filter.data());
        for (cfloat& bin : filter)
            bin = std::conj(bin + 1.0F) / (std::norm(bin + 1.0F) + bounce_noise);
    };
    struct trial {
        float dispersion;
        double delay;
        int phase;
    };
    std::vector<trial> minima;
    for (const double delay : bounce_delays) {
        std::array<float, bounce_phases> by_phase{};
        for (int phase = 0; phase < bounce_phases; ++phase) {
            invert(delay, phase);
            by_phase[phase] = dispersion(apply(filter));
        }
        for (int phase = 0; phase < bounce_phases; ++phase)
            if (by_phase[phase] < std::min({ by_phase[(phase + 1) % bounce_phases],
                                             by_phase[(phase + bounce_phases - 1) % bounce_phases],
                                             most_dispersion }))
                minima.push_back({ by_phase[phase], delay, phase });
    }
    std::sort(minima.begin(), minima.end(), [](const trial& a, const trial& b) {
        return a.dispersion < b.dispersion;
    });
    std::vector<samples> filters;
    for (std::size_t i = 0; i < std::min(minima.size(), offered_bounces); ++i) {
        invert(minima[i].delay, minima[i].phase);
        filters.push_back(filter);
    }
    return filters;
}

blind_start::candidate blind_start::describe(samples filter)
{
    const span<const cfloat> output = apply(filter);
    cfloat turn;
    volk_32fc_x2_conjugate_dot_prod_32fc(&turn, &output[1], output.data(), block - 1);
    candidate made{ samples(channel_estimator::bins),
                    dispersion(output),
                    std::arg(turn) / (2 * pi) };
    for (std::size_t k = 0; k < channel_estimator::bins; ++k)
        made.filter[k] = filter[k * block / channel_estimator::bins];
    return made;
}

std::vector<blind_start::candidate> blind_start::find(span<const cfloat> received)
{
    scale(received, 1 / std::sqrt(block * energy(received) + 1e-37F), d_forward.in().data());
    d_forward.execute_into(d_received.data());
    std::vector<candidate> found{ describe(constant_modulus()) };
    if (!(found[0].dispersion < most_dispersion))
        found.clear();
    for (samples& filter : bounces())
        found.push_back(describe(std::move(filter)));
    return found;
}

} // namespace gr::aerocpm
