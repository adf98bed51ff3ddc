// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/audio/audio_synchronizer.h"

#include "serial/audio/audio_slicer.h"

namespace gr::aerocpm {
namespace {

//! With audio, h is only as accurate as the estimate of the deviation, so it needs this tolerance.
constexpr double least_h_tolerance = 0.15;

//! The trellis treats the phase errors as white noise, so its LLRs are too large by about two.
constexpr float trellis_weight = 0.5F;
//! The trellis has a false lock if it contradicts this share of the sliced bits above `sure_llr`.
constexpr float most_conflicts = 0.05F, sure_llr = 8, conflict_gain = 1.0F / 128;

//! The bit count survives a gap of up to `longest_gap` symbols, if the signal returns within
//! `same_timing` symbols of the old timing.
constexpr double longest_gap = 256, same_timing = 0.3;

//! Returns the spec of the line code's chips, which are decoded only after they have been merged.
unframed_spec of_chips(unframed_spec spec)
{
    spec.bit_rate *= line_code(spec.line_code).chips();
    spec.line_code = "nrz-l";
    spec.randomise = false;
    return spec;
}

} // namespace

audio_synchronizer::audio_synchronizer(const synchronizer_setup& setup)
    : stream_synchronizer(setup.spec, setup.history),
      d_restored(d_history.antennas(), 0),
      d_restorers(d_history.antennas(), phase_restorer(d_shape))
{
    unframed_spec inner = d_spec;
    if (!layout().is_coded()) {
        inner.h_tolerance = std::max(d_spec.h_tolerance, least_h_tolerance);
        if (audio_slicer::suits(d_shape)) {
            inner = of_chips(inner);
            d_slicer = std::make_unique<audio_slicer>(inner, d_history);
        }
    }
    d_trellis = stream_waveform_of(inner).make_synchronizer(
        { inner, setup.wanted, d_restored, setup.workers });
}

void audio_synchronizer::restore(bool flushes)
{
    std::array<std::vector<cfloat>, max_antennas> restored;
    std::array<const cfloat*, max_antennas> antennas{};
    for (std::size_t a = 0; a < d_restorers.size(); ++a) {
        d_restorers[a].push(d_history.view(a, d_taken, d_history.end() - d_taken), restored[a]);
        if (flushes)
            d_restorers[a].flush(restored[a]);
        antennas[a] = restored[a].data();
    }
    d_restored.append({ antennas.data(), d_restorers.size() }, restored[0].size());
    d_taken = d_history.end();
    if (!d_slicer)
        d_history.forget_before(d_taken);
}

//! Restores the new samples, lets both receivers take `step`, and gathers their bits.
void audio_synchronizer::receive(void (stream_synchronizer::*step)(), bool flushes)
{
    restore(flushes);
    std::invoke(step, *d_trellis);
    if (!d_slicer)
        return take_output(*d_trellis);
    std::invoke(step, *d_slicer);
    for (std::size_t i = 0; i < d_received.size(); ++i) {
        stream_synchronizer& receiver = i == 0 ? *d_trellis : *d_slicer;
        receiver.take_bursts();
        const double delay = i == 0 ? 0.5 : 0; // A running sum is half a sample early.
        for (const bit_run& run : receiver.collect())
            for (std::size_t k = 0; k < run.llrs.size(); ++k) {
                const double share = static_cast<double>(k) / static_cast<double>(run.llrs.size());
                d_received[i].push_back(
                    { delay + run.position + share * (run.end - run.position), run.llrs[k] });
            }
    }
}

//! Of two bits within half a symbol returns the more reliable, and otherwise the earlier.
std::optional<audio_synchronizer::soft_bit> audio_synchronizer::next_bit()
{
    const double half = d_shape.symbol_samples / 2;
    for (std::deque<soft_bit>& received : d_received)
        while (!received.empty() && received.front().position < d_delivered - half)
            received.pop_front();
    const auto& [decoded, sliced] = d_received;
    if (decoded.empty() || sliced.empty()) {
        const std::deque<soft_bit>& only = decoded.empty() ? sliced : decoded;
        return only.empty() ? std::nullopt : std::optional(only.front());
    }
    const double lead = sliced.front().position - decoded.front().position;
    const bool takes_decoded =
        std::abs(lead) < half
            ? d_conflicts < most_conflicts &&
                  trellis_weight * std::abs(decoded.front().llr) > std::abs(sliced.front().llr)
            : lead > 0;
    return takes_decoded ? decoded.front() : sliced.front();
}

void audio_synchronizer::compare_receivers()
{
    const auto& [decoded, sliced] = d_received;
    if (!decoded.empty() && !sliced.empty() && std::abs(sliced.front().llr) > sure_llr &&
        std::abs(sliced.front().position - decoded.front().position) < d_shape.symbol_samples / 2)
        d_conflicts += conflict_gain *
                       ((sliced.front().llr * decoded.front().llr < 0 ? 1.0F : 0) - d_conflicts);
}

//! Delivers the merged bits. Neither receiver may give another bit before position `until`.
void audio_synchronizer::merge(double until)
{
    const double symbol = d_shape.symbol_samples;
    bit_run run;
    const auto hand_on = [&] {
        if (!run.llrs.empty())
            deliver(std::exchange(run, {}));
    };
    while (d_slicer) {
        const std::optional<soft_bit> best = next_bit();
        const bool is_due = best && best->position + symbol < until;
        // Erasures keep the bit count through a short gap, if the signal returns in step.
        const double gap = ((is_due ? best->position : until - 2 * symbol) - d_delivered) / symbol;
        const bool is_in_step = std::abs(std::remainder(gap, 1.0)) < same_timing;
        if (gap > longest_gap || (is_due && gap > 0.5 && !is_in_step)) {
            hand_on();
            end_burst();
        }
        if (!is_due)
            break;
        if (in_burst() || !run.llrs.empty()) {
            if (const long missed = std::lround(gap); missed > 0) {
                hand_on();
                run = { std::vector<float>(missed), d_delivered, best->position };
                run.erased = true;
            }
            if (run.erased != (best->llr == 0))
                hand_on();
        }
        if (run.llrs.empty()) {
            run.position = best->position;
            run.starts_burst = !in_burst();
            run.erased = best->llr == 0;
            d_stats.acquisitions += run.starts_burst ? 1 : 0;
        }
        compare_receivers();
        run.llrs.push_back(best->llr);
        run.end = d_delivered = best->position + symbol;
    }
    hand_on();
}

void audio_synchronizer::run()
{
    receive(&stream_synchronizer::run, false);
    merge(static_cast<double>(std::min(d_history.begin(), d_restored.begin())));
}

void audio_synchronizer::pause()
{
    receive(&stream_synchronizer::pause, true);
    // A burst that reaches nearly to the last sample stays open.
    merge(static_cast<double>(d_history.end()) + d_shape.symbol_samples);
}

void audio_synchronizer::finish()
{
    receive(&stream_synchronizer::finish, true);
    merge(HUGE_VAL);
}

void audio_synchronizer::restart()
{
    d_restored = sample_history(d_restorers.size(), 0);
    d_taken = 0;
    d_delivered = -HUGE_VAL;
    d_trellis->restart();
    if (d_slicer)
        d_slicer->restart();
}

//! The measurements are the trellis receiver's, unless the slicer has given twice as many bits.
serial_stats audio_synchronizer::stats() const
{
    serial_stats stats = d_trellis->stats();
    if (!d_slicer)
        return stats;
    if (const serial_stats sliced = d_slicer->stats(); sliced.bits > 2 * stats.bits)
        stats = sliced;
    stats.h = stats.h == 0 ? d_shape.indices[0] : stats.h;
    stats.bits = d_stats.bits;
    stats.bytes = ceil_div(stats.bits, 8);
    stats.acquisitions = d_stats.acquisitions;
    stats.measured_bit_rate /= layout().expansion;
    stats.unfit_s = 0; // Restored noise also has a constant envelope.
    return stats;
}

} // namespace gr::aerocpm
