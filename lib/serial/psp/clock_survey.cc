// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/clock_survey.h"

namespace gr::aerocpm {
namespace {

//! Over IRIG 106's longest minor frame, the clock may slip by `allowed_error`. Both are in symbols.
constexpr double longest_run = 16384, allowed_error = 0.3;

//! A hypothesis this far below the best in log-likelihood is ignored, and twice as far dropped.
constexpr double decisive = 8;
constexpr std::size_t most_hypotheses = 64;

//! A pattern that the model does not quite fit biases its timing by about this, in symbols.
constexpr double pattern_bias = 0.008;
//! The standard deviation of the acquisition's timing, in symbols.
constexpr double first_timing = 0.1;

// The prior's standard deviations: most clocks are good or ordinary crystals, and a few are as far
// off as the standard allows.
constexpr double good_crystal = 1e-5, plain_crystal = 1e-4, other_clock_log_odds = -6;
//! A signal that returns after a fade has these log odds of having the same clock, whose rate has
//! then moved by about `clock_wander`.
constexpr double same_clock_log_odds = 4, clock_wander = 2e-6;

} // namespace

clock_survey::clock_survey(const waveform& shape,
                           const acquisition_result& found,
                           std::optional<clock_estimate> earlier)
    : d_origin(found.position),
      d_symbol_samples(shape.symbol_samples),
      d_period(static_cast<double>(shape.indices.size()))
{
    const auto assume = [this](double stretch, double deviation, double log_odds) {
        d_hypotheses.push_back({ { 0, stretch, first_timing, deviation, deviation }, log_odds });
    };
    if (earlier)
        assume(earlier->stretch, earlier->deviation + clock_wander, same_clock_log_odds);
    assume(0, good_crystal, 0);
    assume(0, plain_crystal, 0);
    assume(found.stretch, found.stretch_deviation, found.stretch == 0 ? other_clock_log_odds : 0);
}

void clock_survey::add_timing(double symbol, double lateness, double variance)
{
    std::vector<hypothesis> branches;
    for (const hypothesis& parent : d_hypotheses) {
        const double expected = parent.lateness.at(symbol);
        const double spread = std::pow(parent.lateness.deviation_at(symbol), 2) + variance;
        const double nearest = std::remainder(lateness - expected, d_period);
        const auto reach = static_cast<int>(
            std::min(std::sqrt(4 * decisive * spread) / d_period + 0.5, most_hypotheses / 2.0));
        for (int slip = -reach; slip <= reach; ++slip) {
            const double error = nearest + slip * d_period;
            hypothesis& branch = branches.emplace_back(parent);
            branch.lateness.update(symbol, expected + error, 1 / variance, 0);
            // The cost is capped, so that one outlier cannot rule a hypothesis out.
            const double cost = error * error / spread / 2;
            branch.log_likelihood -=
                (slip == 0 ? std::min(cost, decisive) : cost) + std::log(spread) / 2;
        }
    }
    std::stable_sort(branches.begin(), branches.end(), [](const auto& a, const auto& b) {
        return a.log_likelihood > b.log_likelihood;
    });
    while (branches.size() > most_hypotheses ||
           branches.back().log_likelihood < branches.front().log_likelihood - 2 * decisive)
        branches.pop_back();
    d_hypotheses = std::move(branches);
}

//! A window's timing and stretch are equivalent to two timings, one standard deviation to each side
//! of its timing centre.
void clock_survey::add(const measured_window& window)
{
    const window_report& report = window.report;
    if (!report.measures_clock())
        return;
    const double reach = std::sqrt(report.stretch.weight / report.timing.weight);
    for (const double away : { -reach, reach }) {
        const double offset = report.timing_centre + away;
        const double position =
            window.where.position +
            (offset + report.timing.value + away * report.stretch.value) * window.where.step;
        const double symbol = window.middle() + offset;
        add_timing(symbol,
                   (position - d_origin) / d_symbol_samples - symbol,
                   2 / report.timing.weight + pattern_bias * pattern_bias);
    }
}

clock_estimate clock_survey::best() const
{
    const kalman_filter& lateness = d_hypotheses.front().lateness;
    return { lateness.slope(), lateness.slope_deviation() };
}

bool clock_survey::is_settled() const
{
    const hypothesis& leader = d_hypotheses.front();
    return std::all_of(d_hypotheses.begin(), d_hypotheses.end(), [&](const hypothesis& each) {
        const double uncertainty = std::abs(each.lateness.slope() - leader.lateness.slope()) +
                                   3 * each.lateness.slope_deviation();
        return each.log_likelihood < leader.log_likelihood - decisive ||
               uncertainty * longest_run < allowed_error;
    });
}

} // namespace gr::aerocpm
