// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/ldpc/marker_fit.h"

#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

constexpr std::size_t reach = 5, taps = 2 * reach + 1;
//! The pulses of unknown bits reach this far into the marker, in samples.
constexpr std::size_t edge = 3;
constexpr int sweeps = 40;

} // namespace

channel_state::antenna fit_marker(span<const cfloat> sent, const cfloat* received, fft& forward)
{
    constexpr std::size_t first = reach + edge;
    std::vector<cfloat> residual(received + first, received + sent.size() - first);
    const auto count = static_cast<float>(residual.size());
    const float power = energy(residual) / count + 1e-30F;

    // Gauss-Seidel sweeps solve the normal equations. Each tap's prior variance is half the power.
    std::array<cfloat, taps> response{};
    float noise = power / 2;
    for (int sweep = 0; sweep < sweeps; ++sweep) {
        const float ridge = 2 * noise / power;
        for (std::size_t i = 0; i < taps; ++i) {
            // The taps are updated from the middle outwards.
            const std::size_t k = i % 2 == 0 ? reach + i / 2 : reach - 1 - i / 2;
            const cfloat* const x = &sent[first + reach - k];
            cfloat match = -ridge * response[k];
            for (std::size_t n = 0; n < residual.size(); ++n)
                match += residual[n] * std::conj(x[n]);
            const cfloat step = match / (count + ridge);
            response[k] += step;
            for (std::size_t n = 0; n < residual.size(); ++n)
                residual[n] -= step * x[n];
        }
        noise = energy(residual) / (count - taps);
    }

    channel_state::antenna branch;
    const span<cfloat> impulses = forward.in();
    std::fill(impulses.begin(), impulses.end(), 0);
    for (std::size_t k = 0; k < taps; ++k)
        impulses[(k + impulses.size() - reach) % impulses.size()] = response[k];
    branch.response.resize(impulses.size());
    branch.velocity.resize(impulses.size());
    forward.execute_into(branch.response.data());
    branch.noise = std::max(noise, 0.01F * power);
    branch.power = std::max(power - noise, 0.01F * power);
    return branch;
}

} // namespace gr::aerocpm
