// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/dip_finder.h"

#include "dsp/vector_ops.h"

#include <algorithm>
#include <array>

namespace gr::aerocpm {
namespace {

constexpr std::size_t intervals = 64, levels = 3;
constexpr std::array<float, levels> level_power{ 1, 0.3F, 0.02F };
//! The log-likelihood that a change of level must gain to be accepted.
constexpr float change_cost = 5;
//! The variance that channel estimation errors add to an interval's log power.
constexpr float model_error = 0.01F;
//! Power that exceeds the floor by less than this share is not taken for signal.
constexpr float floor_error = 0.15F;

//! Each interval's measured power and expected signal power, and the noise floor. All are summed
//! over the antennas, in units of each antenna's noise.
struct slot_powers {
    std::array<float, intervals> measured{}, signal{};
    float floor = 0;
};

//! Returns the noise floor at a pilot. The floor may exceed the tracker's noise estimate, which
//! covers only the pilots' band.
float floor_at(const block_layout& layout,
               const sample_page& received,
               const channel_estimate& at,
               std::size_t antenna)
{
    const std::size_t length = layout.pilot_body() - layout.prefix;
    const float total = energy({ received.at(antenna, std::llround(at.position)), length }) /
                        static_cast<float>(length);
    if (!at.present)
        return total;
    // Total power minus signal power is imprecise at a high SNR, so the signal gets a 10% margin.
    const impulse_response& channel = at.antennas[antenna];
    return std::max(total - 1.1F * channel.power,
                    channel.noise * static_cast<float>(layout.oversampling));
}

//! Finds the most likely level of each interval, by the Viterbi algorithm on the log powers.
std::array<std::uint8_t, intervals> likeliest_levels(const slot_powers& powers, float length)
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
            const float error = std::log(std::max(powers.measured[k], powers.floor / 2) /
                                         (powers.floor + level_power[level] * powers.signal[k]));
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

} // namespace

std::vector<dip> find_dips(const block_layout& layout,
                           const sample_page& received,
                           slot_pilot opening,
                           slot_pilot closing)
{
    const std::int64_t start =
        std::llround(opening.measured.position) + static_cast<std::int64_t>(layout.pilot_body());
    const std::int64_t length = std::llround(closing.measured.position) - start;
    const auto edge = [&](std::size_t k) {
        return start + static_cast<std::int64_t>(k * length / intervals);
    };
    slot_powers powers;
    for (std::size_t a = 0; a < opening.assumed.antennas.size(); ++a) {
        const impulse_response& early = opening.assumed.antennas[a];
        const impulse_response& late = closing.assumed.antennas[a];
        const float weight = 2 / (early.noise + late.noise);
        powers.floor += weight * std::min(floor_at(layout, received, opening.measured, a),
                                          floor_at(layout, received, closing.measured, a));
        for (std::size_t k = 0; k < intervals; ++k) {
            const auto count = static_cast<std::size_t>(edge(k + 1) - edge(k));
            const float progress = (static_cast<float>(k) + 0.5F) / intervals;
            const float amplitude =
                (1 - progress) * std::sqrt(early.power) + progress * std::sqrt(late.power);
            powers.signal[k] += weight * amplitude * amplitude;
            powers.measured[k] += weight * energy({ received.at(a, edge(k)), count }) /
                                  static_cast<float>(std::max<std::size_t>(count, 1));
        }
    }

    std::vector<dip> dips;
    const auto level = likeliest_levels(powers, static_cast<float>(length) / intervals);
    for (std::size_t first = 0, end = 0; first < intervals; first = end) {
        float excess = 0;
        float signal = 0;
        for (; end < intervals && level[end] == level[first]; ++end) {
            excess += powers.measured[end] - (1 + floor_error) * powers.floor;
            signal += powers.signal[end];
        }
        if (level[first] > 0)
            dips.push_back(
                { edge(first), edge(end), std::sqrt(std::clamp(excess / signal, 0.0F, 1.0F)) });
    }
    return dips;
}

} // namespace gr::aerocpm
