// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/fixed_lag.h"

#include "util/check.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace gr::aerocpm {
namespace {

//! No state's share falls to zero, so that nothing observed is impossible.
void normalise(std::vector<double>& shares)
{
    const double scale = 1 / std::accumulate(shares.begin(), shares.end(), 0.0);
    for (double& share : shares)
        share = std::max(share * scale, 1e-60);
}

} // namespace

fixed_lag_detector::fixed_lag_detector(const trellis& machine, int depth)
    : d_machine(machine),
      d_depth(in_range("depth", depth, 1, 64)),
      d_past(machine.states)
{
    d_past[0] = 1;
}

void fixed_lag_detector::weigh_future()
{
    d_future.assign(d_machine.states, 1);
    for (std::size_t ahead = d_depth - 1; ahead > 0; --ahead) {
        const auto& edges = section(d_decided + ahead).edges;
        const std::vector<double>& likelihoods = d_likelihoods[ahead];
        d_scratch.assign(d_machine.states, 0);
        for (std::size_t e = 0; e < edges.size(); ++e)
            d_scratch[e >> d_machine.input_bits] += likelihoods[e] * d_future[edges[e].to];
        normalise(d_scratch);
        std::swap(d_scratch, d_future);
    }
}

bool fixed_lag_detector::push(const float* observation, float* llrs)
{
    const trellis::section& newest = section(d_decided + d_likelihoods.size());
    std::vector<double>& fits = d_likelihoods.emplace_back(newest.edges.size());
    const std::size_t dimensions = d_machine.dimensions;
    for (std::size_t e = 0; e < fits.size(); ++e)
        fits[e] = std::inner_product(observation,
                                     observation + dimensions,
                                     &newest.points[newest.edges[e].point * dimensions],
                                     0.0);
    const double best = *std::max_element(fits.begin(), fits.end());
    for (double& fit : fits)
        fit = std::exp(std::max(fit - best, -200.0));
    if (d_likelihoods.size() < d_depth)
        return false;

    weigh_future();
    std::array<std::array<double, 2>, trellis::max_soft_bits> sums{};
    const auto& edges = section(d_decided++).edges;
    d_scratch.assign(d_machine.states, 0);
    for (std::size_t e = 0; e < edges.size(); ++e) {
        const double so_far = d_past[e >> d_machine.input_bits] * d_likelihoods[0][e];
        d_scratch[edges[e].to] += so_far;
        for (int b = 0; b < d_machine.soft_bits; ++b)
            sums[b][edges[e].bits >> b & 1] += so_far * d_future[edges[e].to];
    }
    for (int b = 0; b < d_machine.soft_bits; ++b)
        llrs[b] = static_cast<float>(std::log((sums[b][1] + 1e-300) / (sums[b][0] + 1e-300)));
    normalise(d_scratch);
    std::swap(d_scratch, d_past);
    d_likelihoods.pop_front();
    return true;
}

} // namespace gr::aerocpm
