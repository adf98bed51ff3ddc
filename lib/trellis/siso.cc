// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/siso.h"

#include "util/check.h"
#include "util/vector_ops.h"

#include <cmath>
#include <numeric>

namespace gr::aerocpm {
namespace {

//! The constant of the kernel's Jacobian approximation, in fixed point.
constexpr std::int16_t jacobian_correction = 10;

//! Steps after which a path from state 0 can be in every state that it will ever reach.
int mixing_depth(const trellis& machine)
{
    std::vector<bool> reached(machine.states);
    reached[0] = true;
    int depth = 1;
    std::ptrdiff_t most = 1;
    const int horizon = machine.states * static_cast<int>(machine.sections.size());
    for (int t = 0; t < horizon && most < machine.states; ++t) {
        std::vector<bool> next(machine.states);
        const auto& edges = machine.sections[t % machine.sections.size()].edges;
        for (int e = 0; e < machine.edges(); ++e)
            if (reached[e >> machine.input_bits])
                next[edges[e].to] = true;
        reached = next;
        const auto count = std::count(next.begin(), next.end(), true);
        depth = count > most ? t + 1 : depth;
        most = std::max(most, count);
    }
    return depth;
}

} // namespace

const trellis& siso::check_size(const trellis& machine, std::size_t steps)
{
    in_range("the number of trellis edges", machine.edges(), 2, trellis::max_edges);
    in_range("the number of soft bits a step", machine.soft_bits, 1, trellis::max_soft_bits);
    in_range("the number of values a step", machine.dimensions, 0, trellis::max_dimensions);
    in_range("the number of trellis states times steps", machine.states * steps, 1, 1 << 22);
    return machine;
}

siso::siso(trellis machine, std::size_t steps, boundary ends, const siso_options& options)
    : d_machine(std::move(machine)),
      d_steps(steps),
      d_ends(ends),
      d_correction(options.max_log ? std::int16_t{ 0 } : jacobian_correction),
      d_kernel(find_siso_kernel(check_size(d_machine, steps), options.instruction_set)),
      d_quantised(steps * d_machine.dimensions),
      d_observations(d_quantised.size(), lanes()),
      d_forward(steps * d_machine.states, lanes())
{
    float widest_point = 1; // the largest sum of magnitudes of a point's coordinates
    for (const auto& section : d_machine.sections) {
        d_sections.push_back({ edge_layout<trellis::max_edges>(section.edges, d_machine.states), {} });
        float width = 0;
        for (std::size_t i = 0; i < section.points.size(); ++i) {
            const float x = section.points[i];
            d_sections.back().points.push_back(static_cast<std::int16_t>(std::lround(x * 32767)));
            width = std::abs(x) + (i % d_machine.dimensions == 0 ? 0 : width);
            widest_point = std::max(widest_point, width);
        }
    }

    // The metrics of two states differ by at most the branches' range over the mixing depth,
    // and they drift together between normalisations. Both must fit beside metric_centre.
    const int span_of_steps = mixing_depth(d_machine) + static_cast<int>(normalise_every);
    const int branch_range = (metric_centre - start_penalty) / span_of_steps - jacobian_correction;
    const int shares = d_machine.soft_bits + (d_machine.dimensions > 0 ? 2 : 0);
    d_limit = static_cast<std::int16_t>(std::min(branch_range / shares, 400));
    d_observation_limit = std::max(1.0F, static_cast<float>(d_limit) / widest_point);
}

void siso::observe(std::size_t lane, span<const float> observations)
{
    // The factor leaves the noise on top of a strong signal unclipped.
    const float typical = mean_magnitude(observations);
    const float scale = std::min(llr_unit, 0.4F * d_observation_limit / (typical + 1e-9F));
    quantise(observations, scale, d_observation_limit, d_quantised);
    std::int16_t* column = &d_observations.at(0, lane);
    const std::size_t stride = lanes();
    for (const std::int16_t value : d_quantised) {
        *column = value;
        column += stride;
    }
}

void siso::run(lane_array& llrs, span<const std::int32_t> rows, lane_array* posteriors, const std::int16_t* keep)
{
    d_kernel.run({ &d_machine,
                   d_sections.data(),
                   d_steps,
                   d_ends,
                   d_correction,
                   d_limit,
                   d_observations.data(),
                   llrs.data(),
                   rows.data(),
                   posteriors != nullptr ? posteriors->data() : nullptr,
                   keep,
                   reinterpret_cast<std::uint16_t*>(d_forward.data()) });
}

void siso::run(span<const float> observations, span<float> llrs)
{
    const std::size_t bits = d_steps * d_machine.soft_bits;
    const std::size_t values = d_quantised.size();
    const std::size_t codewords = llrs.size() / bits;
    lane_array fixed(bits, lanes());
    std::vector<std::int16_t> priors(bits);
    for (std::size_t lane = 0; lane < codewords; ++lane) {
        observe(lane, observations.subspan(lane * values, values));
        quantise(llrs.subspan(lane * bits, bits), llr_unit, d_limit, priors);
        for (std::size_t i = 0; i < bits; ++i)
            fixed.at(i, lane) = priors[i];
    }
    std::vector<std::int32_t> rows(bits);
    std::iota(rows.begin(), rows.end(), 0);
    run(fixed, rows);
    for (std::size_t i = 0; i < codewords * bits; ++i)
        llrs[i] = static_cast<float>(fixed.at(i % bits, i / bits)) / llr_unit;
}

} // namespace gr::aerocpm
