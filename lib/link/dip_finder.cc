// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/dip_finder.h"

#include "util/vector_ops.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

//! The signal's power at each level, and the amplitude that the decoder is told.
constexpr std::array<float, 3> level_power{ 1, 0.3F, 0.02F }, level_gain{ 1, 0.55F, 0 };
//! What a change of level must gain in log-likelihood.
constexpr float change_cost = 5;
//! The variance of a log power that is due to the pilots' errors and not to the stretch's length.
constexpr float model_error = 0.01F;

} // namespace

//! The power that is not signal. The tracker's noise will not do, as it covers only the band.
float dip_finder::floor_at(const sample_page& received,
                           const channel_estimate& at,
                           std::size_t antenna) const
{
    const std::size_t length = d_layout.pilot_body() - d_layout.prefix;
    const float total = energy({ received.at(antenna, std::llround(at.position)), length }) /
                        static_cast<float>(length);
    if (!at.present)
        return total;
    return std::max(total - at.antennas[antenna].power, at.antennas[antenna].noise);
}

const std::vector<dip_finder::dip>&
dip_finder::find(const sample_page& received, pilot opening, pilot closing)
{
    const std::int64_t start =
        std::llround(opening.measured.position) + static_cast<std::int64_t>(d_layout.pilot_body());
    const std::int64_t length = std::llround(closing.measured.position) - start;
    const auto edge = [&](std::size_t k) {
        return start + static_cast<std::int64_t>(k * length / stretches);
    };
    d_power = d_signal = {};
    d_floor = 0;
    for (std::size_t a = 0; a < opening.assumed.antennas.size(); ++a) {
        const impulse_response& early = opening.assumed.antennas[a];
        const impulse_response& late = closing.assumed.antennas[a];
        const float weight = 2 / (early.noise + late.noise);
        d_floor += weight * std::min(floor_at(received, opening.measured, a),
                                     floor_at(received, closing.measured, a));
        for (std::size_t k = 0; k < stretches; ++k) {
            const auto count = static_cast<std::size_t>(edge(k + 1) - edge(k));
            const float progress = (static_cast<float>(k) + 0.5F) / stretches;
            const float amplitude =
                (1 - progress) * std::sqrt(early.power) + progress * std::sqrt(late.power);
            d_signal[k] += weight * amplitude * amplitude;
            d_power[k] += weight * energy({ received.at(a, edge(k)), count }) /
                          static_cast<float>(std::max<std::size_t>(count, 1));
        }
    }

    d_dips.clear();
    const auto level = likeliest_levels(static_cast<float>(length) / stretches);
    for (std::size_t k = 0; k < stretches; ++k) {
        if (k > 0 && level[k] > 0 && level[k] == level[k - 1])
            d_dips.back().end = edge(k + 1);
        else if (level[k] > 0)
            d_dips.push_back({ edge(k), edge(k + 1), level_gain[level[k]] });
    }
    return d_dips;
}

//! The Viterbi algorithm, on the logs of the stretches' powers.
std::array<std::uint8_t, dip_finder::stretches> dip_finder::likeliest_levels(float length) const
{
    const float precision = 0.5F / (1 / length + model_error);
    std::array<float, levels> cost{ 0, change_cost / 2, change_cost / 2 };
    std::array<std::array<std::uint8_t, levels>, stretches> before{};
    const auto cheapest = [&cost] {
        return static_cast<std::uint8_t>(std::min_element(cost.begin(), cost.end()) - cost.begin());
    };
    for (std::size_t k = 0; k < stretches; ++k) {
        const std::uint8_t best = cheapest();
        const float changed = cost[best] + change_cost;
        for (std::uint8_t level = 0; level < levels; ++level) {
            const float miss = std::log(
                std::max(d_power[k], d_floor / 2) / (d_floor + level_power[level] * d_signal[k]));
            before[k][level] = changed < cost[level] ? best : level;
            cost[level] = std::min(changed, cost[level]) + precision * miss * miss;
        }
    }
    std::array<std::uint8_t, stretches> path{};
    path.back() = cheapest();
    for (std::size_t k = stretches - 1; k > 0; --k)
        path[k - 1] = before[k][path[k]];
    return path;
}

} // namespace gr::aerocpm
