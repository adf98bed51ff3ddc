// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/common/stream_synchronizer.h"

namespace gr::aerocpm {

stream_synchronizer::stream_synchronizer(const unframed_spec& spec, sample_history& history)
    : d_spec(spec),
      d_shape(spec),
      d_history(history),
      d_line(line_code(spec.line_code), spec.randomise)
{
}

void stream_synchronizer::deliver(bit_run run)
{
    if (run.starts_burst) {
        d_line.restart();
        d_in_burst = true;
        d_burst_start = run.position;
    }
    run.position -=
        static_cast<double>(d_line.chips_held()) * d_shape.symbol_samples / d_shape.bits;
    if (!d_shape.layout.is_coded() && !run.erased)
        show(run.llrs);
    d_line.decode(run.llrs, run.ends_burst);
    d_stats.bits += run.llrs.size();
    d_runs.push_back(std::move(run));
}

void stream_synchronizer::show(span<const float> llrs)
{
    constexpr std::size_t shown = 1024;
    std::vector<float>& latest = d_soft_decisions;
    latest.insert(latest.end(), llrs.end() - std::min(llrs.size(), shown), llrs.end());
    latest.erase(latest.begin(),
                 latest.end() - static_cast<std::ptrdiff_t>(std::min(latest.size(), shown)));
}

void stream_synchronizer::end_burst()
{
    if (!std::exchange(d_in_burst, false))
        return;
    deliver({ {}, d_delivered, d_delivered, false, true });
    const std::int64_t start = std::max(std::llround(d_burst_start), 0LL);
    d_bursts.push_back({ start, std::llround(d_delivered) - start });
}

void stream_synchronizer::take_output(stream_synchronizer& other)
{
    if (!other.d_runs.empty())
        d_soft_decisions = other.d_soft_decisions;
    for (bit_run& run : other.collect())
        d_runs.push_back(std::move(run));
    for (const burst_extent& burst : other.take_bursts())
        d_bursts.push_back(burst);
}

serial_stats stream_synchronizer::stats() const
{
    serial_stats stats = d_stats;
    stats.bytes = ceil_div(stats.bits, 8);
    d_meter.write_into(stats);
    if (stats.bits > 0)
        stats.measured_bit_rate = d_spec.bit_rate * (1 + 1e-6 * stats.clock_ppm);
    stats.channel_span_hz = d_shape.symbol_rate * static_cast<double>(d_shape.working_samples());
    for (const cfloat gain : d_response)
        stats.channel_db.push_back(decibels(std::norm(gain) / d_meter.latest().power));
    return stats;
}

} // namespace gr::aerocpm
