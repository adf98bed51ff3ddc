// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/lane_trellis.h"

#include "util/check.h"
#include "util/vector_ops.h"

#include <cmath>
#include <cstring>
#include <limits>

namespace gr::aerocpm {
namespace {

//! The mean observation stays this far below the limit, so that noise on it is not clipped.
constexpr float headroom = 0.4F;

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

/* The metrics of two states differ by at most the branches' range over the mixing depth, and
 * they drift together between normalisations. Both must fit beside metric_centre. */
int branch_range(const trellis& machine)
{
    const int steps = mixing_depth(machine) + find_siso_kernel(machine, "").normalise_every;
    return (metric_centre - start_penalty) / steps - jacobian_correction;
}

std::int16_t llr_limit(const trellis& machine)
{
    const int shares = machine.soft_bits + (machine.dimensions > 0 ? 2 : 0);
    return static_cast<std::int16_t>(std::min(branch_range(machine) / shares, 400));
}

//! With many dimensions, clipping each one would turn an observation towards the wrong points.
bool limits_length(const trellis& machine) { return machine.dimensions > 2; }

//! Keeps an observation's product with any point within what the priors leave of the range.
float observation_limit_of(const trellis& machine)
{
    const float power = limits_length(machine) ? 2 : 1;
    float widest = 1;
    for (const auto& section : machine.sections) {
        float width = 0;
        for (std::size_t i = 0; i < section.points.size(); ++i) {
            width = std::pow(std::abs(section.points[i]), power) +
                    (i % machine.dimensions == 0 ? 0 : width);
            widest = std::max(widest, width);
        }
    }
    const int left = branch_range(machine) - machine.soft_bits * llr_limit(machine);
    return std::max(1.0F, static_cast<float>(left) / 2 / std::pow(widest, 1 / power));
}

kernel_section prepare(const trellis::section& section, int states, std::size_t dimensions)
{
    kernel_section made{ edge_layout<trellis::max_edges>(section.edges, states), {}, {}, {} };
    for (const float x : section.points)
        made.points.push_back(static_cast<std::int16_t>(std::lround(x * 32767)));
    for (const trellis::edge& edge : section.edges) {
        const std::int16_t* const point = made.points.data() + edge.point * dimensions;
        const auto is = [&](std::size_t candidate) {
            const int sign = candidate % 2 == 0 ? 1 : -1;
            return std::equal(point,
                              point + dimensions,
                              made.distinct.data() + candidate / 2 * dimensions,
                              [&](int a, int b) { return std::abs(a - sign * b) <= 1; });
        };
        std::size_t found = 0;
        while (found / 2 * dimensions < made.distinct.size() && !is(found))
            ++found;
        if (found / 2 * dimensions == made.distinct.size())
            made.distinct.insert(made.distinct.end(), point, point + dimensions);
        made.signed_point.push_back(static_cast<std::int16_t>(found));
    }
    return made;
}

} // namespace

const trellis& lane_trellis::check_size(const trellis& machine, std::size_t steps)
{
    in_range("the number of trellis edges", machine.edges(), 2, trellis::max_edges);
    in_range("the number of input bits a step", machine.input_bits, 1, 3);
    in_range("the number of soft bits a step", machine.soft_bits, 1, trellis::max_soft_bits);
    in_range("the number of values a step", machine.dimensions, 0, trellis::max_dimensions);
    in_range("the number of trellis states times steps", machine.states * steps, 1, 1 << 22);
    return machine;
}

lane_trellis::lane_trellis(trellis machine, std::size_t steps, const siso_options& options)
    : d_machine(std::move(machine)),
      d_steps(steps),
      d_values(steps * d_machine.dimensions),
      d_kernel(
          find_siso_kernel(check_size(d_machine, steps), options.instruction_set, options.max_log)),
      d_quantised(ceil_div(d_values, tile) * tile),
      d_staged(d_quantised.size(), lanes()),
      d_observations(d_quantised.size(), lanes()),
      d_observation_limit(observation_limit_of(d_machine))
{
    for (const auto& section : d_machine.sections)
        d_sections.push_back(prepare(section, d_machine.states, d_machine.dimensions));
}

std::int16_t lane_trellis::llr_limit_of(const trellis& machine) { return llr_limit(machine); }

float lane_trellis::strongest_observation(const trellis& machine)
{
    return limits_length(machine) ? std::numeric_limits<float>::infinity()
                                  : headroom * observation_limit_of(machine) / llr_unit;
}

void lane_trellis::observe(std::size_t lane, span<const float> observations)
{
    float scale = llr_unit;
    if (limits_length(d_machine)) {
        observations = limit_lengths(
            observations, d_machine.dimensions, d_observation_limit / scale, d_limited);
    } else {
        const float typical = mean_magnitude(observations);
        scale = std::min(scale, headroom * d_observation_limit / (typical + 1e-9F));
    }
    quantise(observations, scale, d_observation_limit, d_quantised);
    // Writing a lane's column value by value would cost half an iteration. Runs go where one
    // vector transpose puts them right for all lanes.
    const std::size_t stride = lanes();
    std::int16_t* const first = &d_staged.at(lane % tile, lane / tile * tile);
    const std::int16_t* const values = d_quantised.data();
    for (std::size_t i = 0, end = d_quantised.size(); i < end; i += tile)
        std::memcpy(first + i * stride, values + i, tile * sizeof(std::int16_t));
    d_staged_anew = true;
}

siso_call lane_trellis::prepare_call()
{
    if (std::exchange(d_staged_anew, false))
        d_kernel.transpose(d_staged.data(), d_staged.rows(), d_observations.data());
    siso_call call{};
    call.machine = &d_machine;
    call.sections = d_sections.data();
    call.steps = d_steps;
    call.observations = d_observations.data();
    return call;
}

} // namespace gr::aerocpm
