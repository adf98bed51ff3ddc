// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/pilot_template.h"

#include "dsp/vector_ops.h"

namespace gr::aerocpm {
namespace {

//! The template is this much shorter than an FFT window, so that it may start as much later.
constexpr std::int64_t slack_samples = 8;

//! A match needs this share of the expected correlation. Half a sample of delay can cost a quarter.
constexpr float least_correlation = 0.55F;
//! A match must exceed the correlation of noise by this many standard deviations.
constexpr float change_significance = 4;
constexpr double most_phase_error = 0.05; //!< In cycles.
constexpr float most_power_ratio = 1.15F; //!< Noise alone changes a pilot's power by about 4%.

} // namespace

void pilot_template::store(const sample_history& history,
                           std::int64_t start,
                           const channel_estimate& measured)
{
    d_lead = measured.lead_of(start);
    d_phase = measured.phase_at(start, d_layout);
    d_antennas.resize(history.antennas());
    for (std::size_t a = 0; a < d_antennas.size(); ++a) {
        antenna& branch = d_antennas[a];
        const auto body = history.view(a, start, d_layout.pilot_body() - slack_samples);
        branch.body.resize(body.size());
        mix(body, mean(body), 1, 0, branch.body.data());
        branch.energy = energy(branch.body);
        const impulse_response& channel = measured.antennas[a];
        branch.signal_share =
            channel.power /
            (channel.power + static_cast<float>(d_layout.oversampling) * channel.noise);
    }
}

bool pilot_template::matches(const sample_history& history, const channel_estimate& predicted) const
{
    const std::int64_t start = std::llround(predicted.position - d_lead);
    if (std::abs(start - predicted.window()) > slack_samples)
        return false;
    // An antenna's expected correlation coefficient is S / (S + N), which is also its weight.
    cfloat correlation;
    float expected = 0;
    for (std::size_t a = 0; a < d_antennas.size(); ++a) {
        const antenna& branch = d_antennas[a];
        const auto body = history.view(a, start, branch.body.size());
        const float now = energy(body) - std::norm(sum(body)) / static_cast<float>(body.size());
        if (!(now < most_power_ratio * branch.energy && branch.energy < most_power_ratio * now))
            return false;
        correlation += correlate(body, branch.body.data()) *
                       (branch.signal_share / (std::sqrt(now) * std::sqrt(branch.energy)));
        expected += branch.signal_share * branch.signal_share;
    }
    const float deviation = std::sqrt(expected / static_cast<float>(d_layout.pilot_symbols));
    const double turned = predicted.phase_at(start, d_layout) - d_phase;
    return std::abs(correlation) >
               std::max(least_correlation * expected, change_significance * deviation) &&
           std::abs(std::remainder(std::arg(correlation) / (2 * pi) - turned, 1)) <
               most_phase_error;
}

} // namespace gr::aerocpm
