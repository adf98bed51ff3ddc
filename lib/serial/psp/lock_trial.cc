// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/lock_trial.h"

#include "serial/common/run_lengths.h"

namespace gr::aerocpm {
namespace {

//! No chance fit lasts for this many symbols that are not a tone.
constexpr std::size_t confirming_symbols = 512;
//! In a burst of fewer symbols than this, the edges bias the measured phase error too much.
constexpr std::size_t short_burst = 256;

// The limits on a true lock's mean phase error. A sound transmitter stays under 0.15, and a wrong
// bit rate mostly exceeds 1. Sparse modulation or a low h must fit better.
constexpr double most_phase_error = 0.9, sparse_phase_error = 0.45, low_h_phase_error = 0.15;
constexpr double most_failing = 0.15; //!< The largest share of timed symbols that may fail.
//! Modulated symbols may leave this much more residual than a tone, relative to the signal's power.
constexpr double most_excess = 0.14, most_excess_at_edge = 0.4;
constexpr double least_activity = 0.65;
constexpr double low_h_scale = 0.7, half_h_scale = 0.53;
//! Below `least_activity`, M = 4 also needs this Es/N0, which is an Eb/N0 of 7.8 dB.
constexpr double sparse_esn0 = 12;

//! The history keeps the trial's samples, so the trial ends after `most_samples`, or after
//! `least_trial_symbols` if that is longer.
constexpr double most_samples = 1 << 22, least_trial_symbols = 4096;
//! A window that does not fit still holds the signal if its power is within this factor.
constexpr float same_power = 1.4F;
//! An unmodulated carrier is detected as alternating symbols. In data, a smaller share changes.
constexpr float bare_carrier_changes = 0.85F;
//! A lock at the nominal clock starts with this relative standard deviation of its clock.
constexpr double stated_clock_deviation = 1e-4;
//! The test of run lengths uses this many bits.
constexpr std::size_t kept_bits = 8192;

} // namespace

lock_trial::lock_trial(const waveform& shape,
                       burst_tracker& forward,
                       burst_tracker& backward,
                       acquisition_result found,
                       std::optional<clock_estimate> earlier)
    : d_shape(shape),
      d_tracker(forward),
      d_backward(backward),
      d_found(std::move(found)),
      d_clock(shape, d_found, earlier)
{
    acquisition_result start = d_found;
    if (start.stretch == 0)
        start.stretch_deviation = stated_clock_deviation;
    forward.start(start, [this](const measured_window& window, bool continues) {
        add_window(window, continues);
        if (!continues)
            return;
        d_clock.add(window);
        if (!d_settled && window.first + window.symbols >= sync_loops::settling_symbols)
            d_settled = d_tracker.loops();
    });
}

void lock_trial::add_window(const measured_window& window, bool continues)
{
    const window_report& report = window.report;
    const float power = report.amplitude * report.amplitude + report.noise;
    if (continues) {
        d_fitting += report.timed_symbols;
        d_power = power;
    } else if (report.changes > bare_carrier_changes || report.esn0 < faded_esn0) {
        return;
    } else {
        d_failing += std::max(report.phase_error, report.modulated_phase_error) > 0
                         ? report.timed_symbols
                         : 0;
        d_failing_at_power +=
            power < same_power * d_power && same_power * power > d_power ? window.symbols : 0;
    }
    const float residual = std::min(report.noise / (power - report.noise + 1e-30F), 1.0F);
    if (report.timed_symbols == 0) {
        d_tone_residual = residual;
    } else if (d_tone_residual && report.measures_clock()) {
        d_excess += (residual - *d_tone_residual) * static_cast<float>(window.symbols);
        d_excess_symbols += static_cast<double>(report.timed_symbols);
    }
    d_symbols += window.symbols;
    d_activity += report.activity * static_cast<float>(window.symbols);
    d_timed += report.timed_symbols;
    d_phase_error += std::clamp(report.modulated_phase_error, -1.0F, 4.0F) *
                     static_cast<float>(report.timed_symbols);
}

void lock_trial::advance()
{
    d_tracker.advance(d_llrs);
    d_llrs.resize(std::min(d_llrs.size(), kept_bits));
}

bool lock_trial::is_over() const
{
    return d_tracker.over() || (d_fitting >= confirming_symbols && d_clock.is_settled()) ||
           d_tracker.position() - d_found.position >
               std::max(most_samples, least_trial_symbols * d_shape.symbol_samples);
}

bool lock_trial::is_false() const
{
    // A signal at a fraction of the bit rate fits with that fraction of h, and each bit repeated.
    const double h_scale = d_tracker.loops().h_scale();
    const bool has_low_h = h_scale < low_h_scale;
    if (h_scale < half_h_scale || (has_low_h && count_runs(d_llrs).lack_lone_bits()))
        return true;
    if (d_fitting < confirming_symbols && d_failing_at_power >= burst_edge::loss_symbols)
        return true;
    if (d_timed < short_burst)
        return false;

    const auto timed = static_cast<double>(d_timed);
    const double phase_error = d_phase_error / timed;
    if (static_cast<double>(d_failing) > most_failing * timed ||
        phase_error > (has_low_h ? low_h_phase_error : most_phase_error))
        return true;
    // Sparse modulation fits roughly at many bit rates, more so in noise, and a much slower signal
    // fits by dithering. So both face further tests, some of which a burst's edges would bias.
    if (d_activity > least_activity * static_cast<double>(d_symbols))
        return false;
    const double excess = d_excess / (d_excess_symbols + short_burst / 4.0);
    if (phase_error > sparse_phase_error || d_tracker.over())
        return phase_error > sparse_phase_error ||
               (d_fitting >= confirming_symbols && excess > most_excess_at_edge);
    return (phase_error < -sparse_phase_error && d_tracker.esn0() < rippled_esn0) ||
           excess > most_excess || (d_shape.order > 2 && d_tracker.esn0() < sparse_esn0);
}

std::optional<acquisition_result> lock_trial::verdict(double earliest)
{
    // A chance fit at the end of a foreign signal shows up when the rest is tracked backwards.
    if (d_fitting < confirming_symbols) {
        d_backward.start(d_found, [this](const measured_window& window, bool continues) {
            add_window(window, continues);
        });
        for (std::vector<float> unused; !d_backward.over() && d_backward.position() > earliest &&
                                        d_fitting < confirming_symbols;)
            d_backward.advance(unused);
    }
    if (is_false())
        return {};

    // A burst's first window is partly noise, so the settled loops give better starting values.
    acquisition_result start = d_found;
    if (d_settled && !d_settled->has_stepped() && !start.wanders) {
        start.frequency = d_settled->frequency_at(0);
        start.h_scale = d_settled->h_scale();
    }
    const clock_estimate clock = d_clock.best();
    start.stretch = clock.stretch;
    start.stretch_deviation = clock.deviation;
    const channel_state channel = d_tracker.source().channel();
    for (std::size_t a = 0; a < channel.antennas.size(); ++a)
        start.channel.antennas[a].dc = channel.antennas[a].dc;
    return start;
}

} // namespace gr::aerocpm
