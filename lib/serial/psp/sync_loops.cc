// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/sync_loops.h"

#include "serial/psp/burst_edge.h"
#include "serial/psp/window_demodulator.h"

namespace gr::aerocpm {
namespace {

// The standard deviations after acquisition. Those of timing and frequency are a search window's
// errors near threshold. Those of clock and drift come from transmitters and aircraft.
constexpr double timing_deviation = 0.04;    //!< In symbols.
constexpr double frequency_deviation = 2e-3; //!< In cycles per symbol.
constexpr double most_clock_deviation = 1e-3;
constexpr double drift_deviation_hz_s = 1000;
//! The limits on the drift's deviation, in cycles per symbol squared. `least_drift` allows for
//! oscillator wander at high rates. The filter starts with at most `usual_drift`, and goes up to
//! `most_drift` once predictions have failed.
constexpr double least_drift = 1e-7, usual_drift = 2e-5, most_drift = 2e-4;
//! The initial inverse variance of the scale of h, for a standard deviation of about 2%.
constexpr double first_h_weight = 2000;

// The filters' memories, in symbols. Those of timing and frequency grow with the lead over which
// they must predict. Those of timing and h count only timed symbols.
constexpr double timing_memory = 2000, timing_memory_leads = 4;
constexpr double frequency_memory = 300;
constexpr double h_memory = 20'000; //!< Hardware sets h, so it hardly moves.

//! A window's h is as predicted within a relative error of allowed_h sqrt(gain) / swing.
constexpr double allowed_h = 0.07;
//! An error in the scale of h beyond this size discards the earlier estimate's weight.
constexpr double h_step = 0.01;

//! The clock is coasting after this many symbols without a measurement.
constexpr std::size_t coasting_symbols = 128;
//! Above this standard deviation, in symbols, the timing may be beyond its detector's range.
constexpr double doubtful_timing = 0.06;

//! The loops' prediction errors are averaged with this decay for each batch.
constexpr float prediction_error_decay = 1 - loop_gain(1.0 / 18);
//! A loop for a wandering frequency is considered above `wandering_phase_error`. Its prediction
//! error must be below `wandering_advantage` times the best coherent loop's.
constexpr float wandering_phase_error = 0.25F, wandering_advantage = 0.8F;

} // namespace

sync_loops::sync_loops(const waveform& shape, const acquisition_result& found, int direction)
    : d_shape(&shape),
      d_parity(found.parity + (direction < 0 ? 1 : 0)),
      d_h_scale(found.h_scale),
      d_h_weight(first_h_weight),
      d_first_loop(widest_coherent_loop + shape.order / 2),
      d_gain(carrier_gains[found.wanders ? 0 : d_first_loop])
{
    const double symbol = shape.symbol_samples;
    const double drift = drift_deviation_hz_s / std::pow(shape.symbol_rate, 2);
    d_timing = { found.position,
                 direction * symbol * (1 + found.stretch),
                 timing_deviation * symbol,
                 std::min(found.stretch_deviation, most_clock_deviation) * symbol,
                 most_clock_deviation * symbol };
    d_frequency = { found.frequency,
                    0,
                    frequency_deviation,
                    std::clamp(drift, least_drift, usual_drift),
                    std::clamp(drift, least_drift, most_drift) };
    d_widest_loop = shape.order == 2 || found.wanders ? 0 : d_first_loop;
}

placement sync_loops::place(std::size_t first, std::size_t symbols) const
{
    const double middle = static_cast<double>(first) + static_cast<double>(symbols) / 2;
    const bool has_step = d_step_symbol + window_demodulator::lead_in + burst_edge::revisable >
                          static_cast<double>(first);
    return { d_timing.at(middle),
             d_timing.slope(),
             d_frequency.at(middle),
             d_frequency.slope(),
             has_step ? d_step_symbol - middle : 0,
             has_step ? d_step_size : 0 };
}

bool sync_loops::is_coasting() const { return d_coasted >= coasting_symbols; }

bool sync_loops::predicts(const measured_window& window) const
{
    const window_report& report = window.report;
    if (is_coasting() && report.timed_symbols > 0 &&
        d_timing.deviation_at(window.middle()) > doubtful_timing * d_shape->symbol_samples)
        return false;
    return report.timing.within(allowed_timing) &&
           report.frequency.within(allowed_frequency * d_gain) &&
           report.h_scale.within(allowed_h * std::sqrt(d_gain) / d_shape->swing());
}

void sync_loops::update_timing(const measured_window& window, double memory)
{
    const window_report& report = window.report;
    const double step = window.where.step;
    const double share =
        static_cast<double>(report.timed_symbols) / static_cast<double>(window.symbols);
    d_timing.update(window.middle() + report.timing_centre,
                    window.where.position + (report.timing_centre + report.timing.value) * step,
                    report.timing.weight / (step * step),
                    share / memory);
    d_coasted = report.measures_clock() ? 0 : d_coasted + window.symbols;
}

void sync_loops::update(const measured_window& window, std::size_t lead)
{
    const window_report& report = window.report;
    if (const double weight = report.h_scale.weight; weight > 0) {
        d_h_weight =
            d_h_weight * (1 - static_cast<double>(report.timed_symbols) / h_memory) + weight;
        d_h_scale += (window.h_scale + report.h_scale.value - d_h_scale) * weight / d_h_weight;
        d_h_scale = d_shape->allowed_h_scale(d_h_scale);
    }
    update_timing(window, timing_memory + timing_memory_leads * static_cast<double>(lead));
    // With unbalanced data, part of the measured frequency error belongs to the change in h.
    d_frequency.update(window.middle(),
                       window.where.frequency + report.frequency.value -
                           report.mean_turn * (d_h_scale - window.h_scale) / 2,
                       report.frequency.weight,
                       1 / (frequency_memory + static_cast<double>(lead)));
}

void sync_loops::widen(const measured_window& window)
{
    const window_report& report = window.report;
    // A timing error within its own noise leaves the clock's variance low, as coasting needs.
    if (!report.timing.within(0))
        d_timing.inflate(report.timing.value * window.where.step / 2, settling_symbols);
    d_frequency.inflate(report.frequency.value, settling_symbols);
    if (!report.h_scale.within(h_step))
        d_h_weight = std::min(d_h_weight, report.h_scale.weight + 1);
}

void sync_loops::retime(const measured_window& window)
{
    const double error = window.where.position + window.report.timing.value * window.where.step -
                         d_timing.at(window.middle());
    if (std::abs(error) >
        allowed_timing * d_shape->symbol_samples + 3 * d_timing.deviation_at(window.middle()))
        d_timing.inflate(error, static_cast<double>(std::max(d_coasted, settling_symbols)));
    update_timing(window, HUGE_VAL);
}

void sync_loops::add_step(double symbol, double size, double weight)
{
    d_step_symbol = symbol;
    d_step_size = size;
    d_frequency.shift(size);
    d_frequency.inflate(1 / std::sqrt(weight), settling_symbols);
}

float sync_loops::gain_at_least(std::size_t narrower) const
{
    return std::max(d_gain, carrier_gains[d_first_loop + narrower]);
}

void sync_loops::choose_carrier_loop(const std::array<float, carrier_gains.size()>& errors,
                                     float phase_error)
{
    auto& means = d_prediction_errors;
    for (std::size_t loop = 0; loop < means.size(); ++loop)
        means[loop] = prediction_error_decay * means[loop] + errors[loop];
    const auto best_from = [&](std::size_t first) {
        return std::min_element(means.begin() + first, means.end());
    };
    const auto coherent = best_from(std::max(d_widest_loop, widest_coherent_loop));
    const auto any = best_from(d_widest_loop);
    const bool is_considered = d_gain > widest_coherent_gain || phase_error > wandering_phase_error;
    const bool wanders = is_considered && *any < wandering_advantage * *coherent;
    d_gain = carrier_gains[(wanders ? any : coherent) - means.begin()];
}

} // namespace gr::aerocpm
