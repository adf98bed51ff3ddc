// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/path_detector.h"

#include "dsp/vector_ops.h"
#include "trellis/fixed_lag.h"
#include "util/check.h"

#include <numeric>

namespace gr::aerocpm {
namespace {

//! The number of slices does not depend on the vector width, so every CPU gives the same results.
constexpr std::size_t slices = 16;
constexpr int least_overlap = 32;
constexpr float hard_llr = 8;

std::size_t whole_cycles(std::size_t steps, const trellis& machine)
{
    return ceil_div(steps, machine.sections.size()) * machine.sections.size();
}

} // namespace

detection detection_named(const std::string& name)
{
    if (name != "siso" && name != "viterbi" && name != "min-ber")
        refuse("detector is '", name, "'; it must be siso, viterbi or min-ber");
    return name == "siso"      ? detection::siso
           : name == "viterbi" ? detection::viterbi
                               : detection::min_ber;
}

path_detector::path_detector(const trellis& machine,
                             std::size_t steps,
                             const siso_options& options,
                             detection method,
                             int depth)
    : d_machine(machine),
      d_depth(depth),
      d_overlap(whole_cycles(std::max(least_overlap, depth), machine)),
      d_slice(whole_cycles(ceil_div(steps, slices), machine)),
      d_window((d_slice + 2 * d_overlap) * machine.dimensions)
{
    const std::size_t length = d_slice + 2 * d_overlap;
    if (method == detection::viterbi)
        d_viterbi.emplace(machine, length, depth, options.instruction_set);
    if (method == detection::siso) {
        d_no_priors.resize(d_siso.emplace(machine, length, boundary::open, options).lanes());
        d_llrs.emplace(d_slice * machine.soft_bits, d_no_priors.size());
        d_rows.assign(length * machine.soft_bits, -1);
        std::int32_t* const first = &d_rows[d_overlap * machine.soft_bits];
        std::iota(first, first + d_llrs->rows(), 0);
    }
    for (std::size_t t = 0; t < d_overlap; ++t) {
        const trellis::section& section = machine.sections[t % machine.sections.size()];
        const float* const point =
            section.points.data() + std::ptrdiff_t{ section.edges[0].point } * machine.dimensions;
        d_start.insert(d_start.end(), point, point + machine.dimensions);
    }
}

span<const float> path_detector::window(span<const float> observations, std::size_t slice)
{
    const std::size_t lead = d_start.size();
    const std::size_t start = slice * d_slice * d_machine.dimensions;
    if (start >= lead && start - lead + d_window.size() <= observations.size())
        return observations.subspan(start - lead, d_window.size());
    const float strength = 4 * mean_magnitude(observations.first(observations.size() / slices)) /
                           mean_magnitude(d_start);
    for (std::size_t i = start; i < start + d_window.size(); ++i)
        d_window[i - start] = i < lead                         ? strength * d_start[i]
                              : i - lead < observations.size() ? observations[i - lead]
                                                               : 0;
    return d_window;
}

void path_detector::read_viterbi(const lane_array& inputs, std::size_t lane, span<float> llrs) const
{
    const std::int16_t* input = &inputs.at(d_overlap + d_depth - 1, lane);
    const int width = d_machine.input_bits;
    for (std::size_t i = 0; i < llrs.size(); input += inputs.lanes())
        for (int b = width - 1; b >= 0 && i < llrs.size(); --b)
            llrs[i++] = hard_llr * static_cast<float>(2 * (*input >> b & 1) - 1);
}

void path_detector::run(span<const float> observations, span<float> llrs)
{
    if (!d_siso && !d_viterbi)
        return run_fixed_lag(observations, llrs);
    lane_trellis& engine = d_siso ? static_cast<lane_trellis&>(*d_siso) : *d_viterbi;
    const std::size_t slice_bits = d_slice * d_machine.soft_bits;
    for (std::size_t first = 0; first < slices; first += engine.lanes()) {
        const std::size_t count = std::min(engine.lanes(), slices - first);
        for (std::size_t lane = 0; lane < count; ++lane)
            engine.observe(lane, window(observations, first + lane));
        if (d_siso)
            d_siso->run(*d_llrs, d_rows, { nullptr, d_no_priors.data() });
        else
            d_viterbi->restart(boundary::open);
        const lane_array& results = d_siso ? *d_llrs : d_viterbi->run();
        for (std::size_t lane = 0; lane < count; ++lane) {
            const std::size_t start = std::min((first + lane) * slice_bits, llrs.size());
            const span<float> share =
                llrs.subspan(start, std::min(slice_bits, llrs.size() - start));
            if (d_viterbi)
                read_viterbi(results, lane, share);
            else
                for (std::size_t i = 0; i < share.size(); ++i)
                    share[i] = static_cast<float>(results.at(i, lane)) * (1 / llr_unit);
        }
    }
}

void path_detector::run_fixed_lag(span<const float> observations, span<float> llrs) const
{
    fixed_lag_detector detector(d_machine, d_depth);
    const std::vector<float> nothing(d_machine.dimensions);
    std::vector<float> step(d_machine.soft_bits);
    for (std::size_t i = 0, written = 0; written < llrs.size(); i += nothing.size())
        if (detector.push(i < observations.size() ? &observations[i] : nothing.data(), step.data()))
            for (std::size_t b = 0; b < step.size() && written < llrs.size(); ++b)
                llrs[written++] = step[b];
}

} // namespace gr::aerocpm
