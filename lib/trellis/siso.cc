// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/siso.h"

#include "util/check.h"
#include "util/vector_ops.h"

#include <cmath>
#include <cstring>
#include <limits>
#include <numeric>

namespace gr::aerocpm {
namespace {

//! The constant of the kernel's Jacobian approximation, in fixed point.
constexpr std::int16_t jacobian_correction = 7;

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

std::int16_t llr_limit_of(const trellis& machine)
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
    const int left = branch_range(machine) - machine.soft_bits * llr_limit_of(machine);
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

const trellis& siso::check_size(const trellis& machine, std::size_t steps)
{
    in_range("the number of trellis edges", machine.edges(), 2, trellis::max_edges);
    in_range("the number of input bits a step", machine.input_bits, 1, 3);
    in_range("the number of soft bits a step", machine.soft_bits, 1, trellis::max_soft_bits);
    in_range("the number of values a step", machine.dimensions, 0, trellis::max_dimensions);
    in_range("the number of trellis states times steps", machine.states * steps, 1, 1 << 22);
    return machine;
}

siso::siso(trellis machine, std::size_t steps, boundary ends, const siso_options& options)
    : d_machine(std::move(machine)),
      d_steps(steps),
      d_values(steps * d_machine.dimensions),
      d_ends(ends),
      d_correction(options.max_log ? std::int16_t{ 0 } : jacobian_correction),
      d_kernel(find_siso_kernel(check_size(d_machine, steps), options.instruction_set)),
      d_quantised(ceil_div(d_values, tile) * tile),
      d_staged(d_quantised.size(), lanes()),
      d_observations(d_quantised.size(), lanes()),
      d_forward(steps * d_machine.states, lanes()),
      d_moments(0, lanes()),
      d_limit(llr_limit_of(d_machine)),
      d_observation_limit(observation_limit_of(d_machine))
{
    for (const auto& section : d_machine.sections)
        d_sections.push_back(prepare(section, d_machine.states, d_machine.dimensions));
}

float siso::strongest_observation(const trellis& machine)
{
    return limits_length(machine) ? std::numeric_limits<float>::infinity()
                                  : headroom * observation_limit_of(machine) / llr_unit;
}

void siso::observe(std::size_t lane, span<const float> observations)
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

void siso::run(lane_array& llrs, span<const std::int32_t> rows, const siso_extras& extras)
{
    if (std::exchange(d_staged_anew, false))
        d_kernel.transpose(d_staged.data(), d_staged.rows(), d_observations.data());
    if (extras.means && d_moments.rows() == 0)
        d_moments = lane_array(d_values + d_steps, lanes());
    d_kernel.run({ &d_machine,
                   d_sections.data(),
                   d_steps,
                   d_ends,
                   d_correction,
                   d_limit,
                   d_observations.data(),
                   llrs.data(),
                   rows.data(),
                   extras.posteriors != nullptr ? extras.posteriors->data() : nullptr,
                   extras.means ? d_moments.data() : nullptr,
                   extras.keep,
                   reinterpret_cast<std::uint16_t*>(d_forward.data()) });
}

void siso::read_means(std::size_t lane, std::vector<float>& means) const
{
    const std::size_t dimensions = d_machine.dimensions;
    means.resize(d_values);
    for (std::size_t t = 0; t < d_steps; ++t) {
        const std::size_t row = t * (dimensions + 1);
        const float scale = 1 / static_cast<float>(d_moments.at(row, lane));
        for (std::size_t d = 0; d < dimensions; ++d)
            means[t * dimensions + d] = scale * static_cast<float>(d_moments.at(row + 1 + d, lane));
    }
}

void siso::run(span<const float> observations, span<float> llrs)
{
    const std::size_t bits = d_steps * d_machine.soft_bits;
    const std::size_t codewords = llrs.size() / bits;
    lane_array fixed(bits, lanes());
    std::vector<std::int16_t> priors(bits);
    for (std::size_t lane = 0; lane < codewords; ++lane) {
        observe(lane, observations.subspan(lane * d_values, d_values));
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
