// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/sliced_siso.h"

#include "util/vector_ops.h"

#include <numeric>

namespace gr::aerocpm {
namespace {

//! The same on every CPU, so that the results are too.
constexpr std::size_t slices = 16;
constexpr std::size_t least_overlap = 32;

std::size_t whole_cycles(std::size_t steps, const trellis& machine)
{
    return ceil_div(steps, machine.sections.size()) * machine.sections.size();
}

} // namespace

sliced_siso::sliced_siso(const trellis& machine, std::size_t steps, const siso_options& options)
    : d_dimensions(machine.dimensions),
      d_soft_bits(machine.soft_bits),
      d_overlap(whole_cycles(least_overlap, machine)),
      d_slice(whole_cycles(ceil_div(steps, slices), machine)),
      d_window((d_slice + 2 * d_overlap) * d_dimensions),
      d_siso(machine, d_slice + 2 * d_overlap, boundary::open, options),
      d_llrs(d_slice * d_soft_bits, d_siso.lanes()),
      d_rows((d_slice + 2 * d_overlap) * d_soft_bits, -1),
      d_no_priors(d_siso.lanes())
{
    std::iota(&d_rows[d_overlap * d_soft_bits], &d_rows[(d_overlap + d_slice) * d_soft_bits], 0);
    for (std::size_t t = 0; t < d_overlap; ++t) {
        const trellis::section& section = machine.sections[t % machine.sections.size()];
        const float* const point = &section.points[section.edges[0].point * d_dimensions];
        d_start.insert(d_start.end(), point, point + d_dimensions);
    }
}

void sliced_siso::run(span<const float> observations, span<float> llrs)
{
    const std::size_t lanes = d_siso.lanes();
    const std::size_t lead = d_start.size();
    const float strength = 4 * mean_magnitude(observations.first(observations.size() / slices)) /
                           mean_magnitude(d_start);
    for (std::size_t first = 0; first < slices; first += lanes) {
        const std::size_t count = std::min(lanes, slices - first);
        for (std::size_t lane = 0; lane < count; ++lane) {
            const std::size_t start = (first + lane) * d_slice * d_dimensions;
            if (start >= lead && start - lead + d_window.size() <= observations.size()) {
                d_siso.observe(lane, observations.subspan(start - lead, d_window.size()));
                continue;
            }
            for (std::size_t i = start; i < start + d_window.size(); ++i)
                d_window[i - start] = i < lead                         ? strength * d_start[i]
                                      : i - lead < observations.size() ? observations[i - lead]
                                                                       : 0;
            d_siso.observe(lane, d_window);
        }
        d_siso.run(d_llrs, d_rows, { nullptr, d_no_priors.data() });
        for (std::size_t lane = 0; lane < count; ++lane) {
            const std::size_t start = std::min((first + lane) * d_llrs.rows(), llrs.size());
            const std::size_t size = std::min(d_llrs.rows(), llrs.size() - start);
            for (std::size_t i = 0; i < size; ++i)
                llrs[start + i] = static_cast<float>(d_llrs.at(i, lane)) * (1 / llr_unit);
        }
    }
}

} // namespace gr::aerocpm
