// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/dip_finder.h"

#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

constexpr std::array<float, 3> level_power{ 1, 0.3F, 0.02F };
//! The log-likelihood that a change of level must gain to be accepted.
constexpr float change_cost = 5;
//! The variance that channel estimation errors add to an interval's log power.
constexpr float model_error = 0.01F;
//! Power that exceeds the floor by less than this share is not taken for signal.
constexpr float floor_error = 0.15F;

} // namespace

//! Returns the noise floor at a pilot. The floor may exceed the tracker's noise estimate, which
//! covers only the pilots' band.
float dip_finder::floor_at(const sample_page& received,
                           const channel_estimate& at,
                           std::size_t antenna) const
{
    const std::size_t length = d_layout.pilot_body() - d_layout.prefix;
    const float total = energy({ received.at(antenna, std::llround(at.position)), length }) /
                        static_cast<float>(length);
    if (!at.present)
        return total;
    // Total power minus signal power is imprecise at a high SNR, so the signal gets a 10% margin.
    const impulse_response& channel = at.antennas[antenna];
    return std::max(total - 1.1F * channel.power,
                    channel.noise * static_cast<float>(d_layout.oversampling));
}

const std::vector<dip_finder::dip>&
dip_finder::find(const sample_page& received, pilot opening, pilot closing)
{
    const std::int64_t start =
        std::llround(opening.measured.position) + static_cast<std::int64_t>(d_layout.pilot_body());
    const std::int64_t length = std::llround(closing.measured.position) - start;
    const auto edge = [&](std::size_t k) {
        return start + static_cast<std::int64_t>(k * length / intervals);
    };
    d_power = d_signal = {};
    d_floor = 0;
    for (std::size_t a = 0; a < opening.assumed.antennas.size(); ++a) {
        const impulse_response& early = opening.assumed.antennas[a];
        const impulse_response& late = closing.assumed.antennas[a];
        const float weight = 2 / (early.noise + late.noise);
        d_floor += weight * std::min(floor_at(received, opening.measured, a),
                                     floor_at(received, closing.measured, a));
        for (std::size_t k = 0; k < intervals; ++k) {
            const auto count = static_cast<std::size_t>(edge(k + 1) - edge(k));
            const float progress = (static_cast<float>(k) + 0.5F) / intervals;
            const float amplitude =
                (1 - progress) * std::sqrt(early.power) + progress * std::sqrt(late.power);
            d_signal[k] += weight * amplitude * amplitude;
            d_power[k] += weight * energy({ received.at(a, edge(k)), count }) /
                          static_cast<float>(std::max<std::size_t>(count, 1));
        }
    }

    d_dips.clear();
    const auto level = likeliest_levels(static_cast<float>(length) / intervals);
    for (std::size_t first = 0, end = 0; first < intervals; first = end) {
        float excess = 0;
        float signal = 0;
        for (; end < intervals && level[end] == level[first]; ++end) {
            excess += d_power[end] - (1 + floor_error) * d_floor;
            signal += d_signal[end];
        }
        if (level[first] > 0)
            d_dips.push_back(
                { edge(first), edge(end), std::sqrt(std::clamp(excess / signal, 0.0F, 1.0F)) });
    }
    return d_dips;
}

//! Finds the most likely level of each interval, by the Viterbi algorithm on the log powers.
std::array<std::uint8_t, dip_finder::intervals> dip_finder::likeliest_levels(float length) const
{
    const float precision = 0.5F / (1 / length + model_error);
    std::array<float, levels> cost{ 0, change_cost / 2, change_cost / 2 };
    std::array<std::array<std::uint8_t, levels>, intervals> before{};
    const auto cheapest = [&cost] {
        return static_cast<std::uint8_t>(std::min_element(cost.begin(), cost.end()) - cost.begin());
    };
    for (std::size_t k = 0; k < intervals; ++k) {
        const std::uint8_t best = cheapest();
        const float changed = cost[best] + change_cost;
        for (std::uint8_t level = 0; level < levels; ++level) {
            const float error = std::log(std::max(d_power[k], d_floor / 2) /
                                         (d_floor + level_power[level] * d_signal[k]));
            before[k][level] = changed < cost[level] ? best : level;
            cost[level] = std::min(changed, cost[level]) + precision * error * error;
        }
    }
    std::array<std::uint8_t, intervals> path{};
    path.back() = cheapest();
    for (std::size_t k = intervals - 1; k > 0; --k)
        path[k - 1] = before[k][path[k]];
    return path;
}

} // namespace gr::aerocpm
