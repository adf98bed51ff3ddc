// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/lane_trellis.h"

#include "dsp/vector_ops.h"
#include "util/check.h"

#include <cmath>
#include <limits>

namespace gr::aerocpm {
namespace {

//! The mean observation is held to this fraction of the clipping limit, to leave room for noise.
constexpr float headroom = 0.4F;

//! The steps that a path from state 0 needs to spread over all the states that it can reach.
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

// Returns the largest range of branch metrics that cannot overflow. Two state metrics differ by at
// most this range times the mixing depth, and all drift by up to this range per step between
// normalisations. Both spreads must fit within metric_centre.
int unfloored_branch_range(const trellis& machine)
{
    const int steps = mixing_depth(machine) + find_siso_kernel(machine, "").normalise_every;
    return (metric_centre - start_penalty) / steps - jacobian_correction;
}

// A trellis that mixes slowly, such as a CPM with many phase states, would leave its branch metrics
// too little range. Its kernel clamps the state metrics to a floor instead, at some cost in speed.
bool needs_floor(const trellis& machine)
{
    constexpr int least_range = 300;
    return unfloored_branch_range(machine) < least_range;
}

int branch_range(const trellis& machine)
{
    constexpr int floored_range = 1500;
    return needs_floor(machine) ? floored_range : unfloored_branch_range(machine);
}

//! True if observations are limited by their norm. Clipping each of many dimensions would turn an
//! observation towards the wrong points.
bool limits_length(const trellis& machine) { return machine.dimensions > 2; }

//! Returns the limit on observations that keeps their correlation with any point within the branch
//! range that the priors leave free.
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
    const int left =
        branch_range(machine) - machine.soft_bits * lane_trellis::llr_limit_of(machine);
    return std::max(1.0F, static_cast<float>(left) / 2 / std::pow(widest, 1 / power));
}

//! Returns 2 i if `point` is distinct point i, or 2 i + 1 if it is that point's negative. A new
//! point is appended to `distinct`.
std::size_t signed_index(span<const std::int16_t> point, std::vector<std::int16_t>& distinct)
{
    const auto start = [&](std::size_t place) { return place / 2 * point.size(); };
    const auto is = [&](std::size_t place) {
        const int sign = place % 2 == 0 ? 1 : -1;
        return std::equal(point.begin(),
                          point.end(),
                          distinct.data() + start(place),
                          [&](int a, int b) { return std::abs(a - sign * b) <= 1; });
    };
    std::size_t found = 0;
    while (start(found) < distinct.size() && !is(found))
        ++found;
    if (start(found) == distinct.size())
        distinct.insert(distinct.end(), point.begin(), point.end());
    return found;
}

kernel_section prepare(const trellis::section& section, const trellis& machine, std::size_t lanes)
{
    kernel_section made{
        edge_layout<trellis::max_edges>(section.edges, machine.states), {}, {}, {}, {}, {}, {}
    };
    for (const float x : section.points)
        made.points.push_back(static_cast<std::int16_t>(std::lround(x * 32767)));
    const auto bytes = [lanes](std::size_t vector) {
        return static_cast<std::uint32_t>(vector * lanes * sizeof(std::int16_t));
    };
    const std::size_t dimensions = machine.dimensions;
    std::vector<std::int16_t> distinct;
    for (std::size_t e = 0; e < section.edges.size(); ++e) {
        const std::int16_t* const point = made.points.data() + made.layout.point[e] * dimensions;
        made.outgoing.push_back({ bytes(made.layout.to[e]),
                                  bytes(made.layout.group[e]),
                                  bytes(signed_index({ point, dimensions }, distinct)) });
    }
    for (std::size_t i = 0; i < section.edges.size(); ++i) {
        const std::size_t e = made.layout.incoming[i];
        made.incoming.push_back(made.outgoing[e]);
        made.incoming.back().state = bytes(e >> machine.input_bits);
        const std::size_t member = made.layout.grouped[i];
        made.grouped.emplace_back(bytes(member >> machine.input_bits), bytes(member));
    }
    const auto twice = [](std::int16_t x) { return 0x10001U * static_cast<std::uint16_t>(x); };
    std::transform(made.points.begin(), made.points.end(), std::back_inserter(made.doubled), twice);
    std::transform(distinct.begin(), distinct.end(), std::back_inserter(made.distinct), twice);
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
      d_observations(ceil_div(d_values, tile) * tile, lanes()),
      d_staged(column_pitch(d_observations.rows()), lanes()),
      d_observation_limit(observation_limit_of(d_machine)),
      d_floored(needs_floor(d_machine))
{
    for (const auto& section : d_machine.sections)
        d_sections.push_back(prepare(section, d_machine, lanes()));
}

std::int16_t lane_trellis::llr_limit_of(const trellis& machine)
{
    const int shares = machine.soft_bits + (machine.dimensions > 0 ? 2 : 0);
    return static_cast<std::int16_t>(std::min(branch_range(machine) / shares, 400));
}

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
        d_typical.at(0, lane) =
            static_cast<std::int16_t>(std::min(d_observation_limit, 0.7F * scale * typical + 0.5F));
    }
    // Writing the lane straight into the rows would cost half an iteration, so it is staged as a
    // column. prepare_call() transposes all the columns at once.
    quantise(observations,
             scale,
             d_observation_limit,
             { d_staged.data() + lane * d_staged.rows(), d_values });
    d_needs_transpose = true;
}

siso_call lane_trellis::prepare_call()
{
    if (std::exchange(d_needs_transpose, false))
        d_kernel.transpose(d_staged.data(), d_observations.rows(), d_observations.data());
    siso_call call{};
    call.machine = &d_machine;
    call.sections = d_sections.data();
    call.steps = d_steps;
    call.floored = d_floored;
    call.observations = d_observations.data();
    call.typical = d_typical.data();
    return call;
}

} // namespace gr::aerocpm
