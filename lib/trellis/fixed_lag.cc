// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/fixed_lag.h"

#include "util/check.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace gr::aerocpm {
namespace {

//! Scales probabilities to a sum of one. A floor keeps every state possible, whatever is observed.
void normalise(std::vector<double>& probabilities)
{
    const double scale = 1 / std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
    for (double& probability : probabilities)
        probability = std::max(probability * scale, 1e-60);
}

} // namespace

fixed_lag_detector::fixed_lag_detector(const trellis& machine, int depth)
    : d_machine(machine),
      d_depth(in_range("depth", depth, 1, 64)),
      d_alpha(machine.states)
{
    d_alpha[0] = 1;
}

void fixed_lag_detector::run_backward()
{
    d_beta.assign(d_machine.states, 1);
    for (std::size_t ahead = d_depth - 1; ahead > 0; --ahead) {
        const auto& edges = section(d_decided + ahead).edges;
        const std::vector<double>& likelihoods = d_likelihoods[ahead];
        d_scratch.assign(d_machine.states, 0);
        for (std::size_t e = 0; e < edges.size(); ++e)
            d_scratch[e >> d_machine.input_bits] += likelihoods[e] * d_beta[edges[e].to];
        normalise(d_scratch);
        std::swap(d_scratch, d_beta);
    }
}

bool fixed_lag_detector::push(const float* observation, float* llrs)
{
    const trellis::section& newest = section(d_decided + d_likelihoods.size());
    std::vector<double>& metrics = d_likelihoods.emplace_back(newest.edges.size());
    const std::size_t dimensions = d_machine.dimensions;
    for (std::size_t e = 0; e < metrics.size(); ++e)
        metrics[e] = std::inner_product(observation,
                                        observation + dimensions,
                                        &newest.points[newest.edges[e].point * dimensions],
                                        0.0);
    const double best = *std::max_element(metrics.begin(), metrics.end());
    for (double& metric : metrics)
        metric = std::exp(std::max(metric - best, -200.0));
    if (d_likelihoods.size() < d_depth)
        return false;

    run_backward();
    std::array<std::array<double, 2>, trellis::max_soft_bits> sums{};
    const auto& edges = section(d_decided++).edges;
    d_scratch.assign(d_machine.states, 0);
    for (std::size_t e = 0; e < edges.size(); ++e) {
        const double so_far = d_alpha[e >> d_machine.input_bits] * d_likelihoods[0][e];
        d_scratch[edges[e].to] += so_far;
        for (int b = 0; b < d_machine.soft_bits; ++b)
            sums[b][edges[e].bits >> b & 1] += so_far * d_beta[edges[e].to];
    }
    for (int b = 0; b < d_machine.soft_bits; ++b)
        llrs[b] = static_cast<float>(std::log((sums[b][1] + 1e-300) / (sums[b][0] + 1e-300)));
    normalise(d_scratch);
    std::swap(d_scratch, d_alpha);
    d_likelihoods.pop_front();
    return true;
}

} // namespace gr::aerocpm
