// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/common/psp_trellis.h"

#include "util/random.h"

namespace gr::aerocpm {
namespace {

//! The memory in symbols: enough for the pulse, and for paths that differ in one symbol to separate
//! clearly before they merge.
std::size_t memory_for(const waveform& shape)
{
    // Truncation may drop this much of the phase pulse's rise of 1/2.
    constexpr double dropped = 0.01;
    if (shape.order == 4)
        return shape.indices.size() == 2 && shape.q(1.25) - shape.q(-1.25) > 0.5 - dropped ? 2 : 3;
    return std::abs(shape.q(1.5) - shape.q(-1.5) - 0.5) > dropped ? 5 : 4;
}

} // namespace

psp_trellis::psp_trellis(const waveform& shape)
    : order(shape.order),
      bits(shape.bits),
      memory(memory_for(shape)),
      states(std::size_t{ 1 } << (bits * memory)),
      samples(shape.working_samples()),
      cycle(shape.indices.size()),
      classes(cycle == 2 ? order : 1),
      waves(cycle * states * samples),
      slopes(waves.size()),
      phase_steps(cycle * states),
      turns(phase_steps.size()),
      d_indices(shape.indices)
{
    const auto q = [&](double t) { return 0.25 + (shape.q(t) - shape.q(-t)) / 2; };
    constexpr double delta = 0.1; // The central difference's step, in symbols.
    for (std::size_t i = 0; i < memory * samples; ++i) {
        const double t = (static_cast<double>(i) + 0.5) / static_cast<double>(samples) -
                         static_cast<double>(memory) / 2;
        d_q.push_back(q(t));
        d_slope.push_back((q(t + delta) - q(t - delta)) / (2 * delta));
    }
    tune(1, 0);
}

std::vector<cfloat> psp_trellis::example(std::size_t symbols) const
{
    std::vector<std::uint8_t> labels(symbols);
    splitmix64(0).scramble(labels);
    std::vector<cfloat> signal;
    cfloat carrier = 1;
    for (std::size_t j = 0, state = 0; j < symbols; ++j) {
        state = (state << bits | labels[j] % order) & (states - 1);
        const std::size_t entry = j % cycle * states + state;
        for (std::size_t i = 0; i < samples; ++i)
            signal.push_back(carrier * waves[entry * samples + i]);
        carrier *= phase_steps[entry];
    }
    return signal;
}

void psp_trellis::tune(double h_scale, std::size_t first_index)
{
    if (h_scale == scale && first_index % cycle == parity)
        return;
    scale = h_scale;
    parity = first_index % cycle;
    for (std::size_t entry = 0; entry < cycle * states; ++entry) {
        const auto nominal = [&](std::size_t age) {
            const auto label = static_cast<double>(entry >> (bits * age) & (order - 1));
            return d_indices[(entry / states + parity + age) % cycle] *
                   (2 * label + 1 - static_cast<double>(order));
        };
        for (std::size_t i = 0; i < samples; ++i) {
            double phase = 0;
            double slope = 0;
            for (std::size_t age = 0; age < memory; ++age) {
                phase += scale * nominal(age) * d_q[age * samples + i];
                slope += scale * nominal(age) * d_slope[age * samples + i];
            }
            waves[entry * samples + i] = phasor(phase);
            slopes[entry * samples + i] = static_cast<float>(2 * pi * slope);
        }
        phase_steps[entry] = phasor(scale * nominal(memory - 1) / 2);
        turns[entry] = static_cast<float>(nominal(0));
    }
}

} // namespace gr::aerocpm
