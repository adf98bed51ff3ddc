// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/conditioner.h"
#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::aerocpm {
namespace {

/* The jumps in power that the blankers take for pulses. The first sees narrowband noise, which
 * passes its threshold in one group of 10^4. A hole in an interferer would splatter. */
constexpr float first_pulse_ratio = 9, second_pulse_ratio = 6;

//! The passed power is sampled from one group at this interval, and averaged over so many.
constexpr std::int64_t power_interval = 1024;
constexpr double power_memory = 256;

} // namespace

signal_conditioner::branch::branch(const wanted_signal& wanted, std::size_t antenna)
    : excision(wanted),
      first(before_exciser, first_pulse_ratio, wanted.longest_pulse),
      second(after_exciser, second_pulse_ratio, wanted.longest_pulse),
      buffer(antenna, excision.reach())
{
}

void signal_conditioner::branch::run(interference_log& log)
{
    first.run(buffer, buffer.end(), removed, log);
    // The exciser reads samples that the second blanker has had, so the two go in step.
    while (excision.step(buffer, first.done(), first.steps, removed, log))
        second.run(buffer, excision.done(), removed, log);
    second.steps.clear();
}

signal_conditioner::signal_conditioner(const std::optional<wanted_signal>& wanted,
                                       std::size_t antennas,
                                       double sample_rate)
    : d_wanted(wanted),
      d_sample_rate(sample_rate)
{
    for (std::size_t a = 0; wanted && a < antennas; ++a) {
        d_branches.emplace_back(*wanted, a);
        d_logs.emplace_back(*wanted);
    }
}

void signal_conditioner::push(span<const cfloat* const> inputs,
                              std::size_t count,
                              sample_history& out)
{
    if (!d_wanted)
        return out.append(inputs, count);
    out.stage(inputs, count);
    deliver(condition(out), out);
}

void signal_conditioner::push(const file_chunk& chunk, sample_history& out)
{
    out.stage(chunk.samples);
    if (d_wanted)
        deliver(condition(out, *chunk.energies), out);
    else
        out.commit(out.staged_end());
}

std::int64_t signal_conditioner::condition(sample_history& out,
                                           span<const std::vector<float>> energies)
{
    out.keep_reach(d_wanted->frame);
    const std::int64_t origin = out.end() - d_delivered;
    std::int64_t done = INT64_MAX;
    for (std::size_t a = 0; a < d_branches.size(); ++a) {
        branch& each = d_branches[a];
        each.buffer.extend(out, origin, energies.empty() ? span<const float>() : energies[a]);
        each.run(d_logs[a]);
        out.add_erasures(a, std::exchange(each.removed, {}), origin);
        done = std::min(done, each.second.done());
    }
    return done;
}

void signal_conditioner::deliver(std::int64_t until, sample_history& out)
{
    out.commit(out.end() - d_delivered + until);

    for (std::int64_t n = (d_delivered + power_interval - 1) / power_interval;
         n * power_interval < until;
         ++n) {
        const double power =
            *d_branches[0].buffer.energies(n * power_interval) / sample_buffer::group;
        d_passed_power +=
            (power - d_passed_power) / std::min(static_cast<double>(n + 1), power_memory);
    }
    d_delivered = until;
}

void signal_conditioner::finish(sample_history& out)
{
    if (!d_wanted)
        return;
    const std::int64_t end = d_delivered + out.staged_end() - out.end();
    for (branch& each : d_branches)
        each.excision.end_stream();
    const std::vector<const cfloat*> silence(d_branches.size());
    do
        out.stage(silence, d_wanted->frame / 4);
    while (condition(out) < end);
    deliver(end, out);
    out.discard_staged();
    for (std::size_t a = 0; a < d_branches.size(); ++a) {
        d_branches[a] = branch(*d_wanted, a);
        d_logs[a].restart(end);
    }
    d_delivered = 0;
}

void signal_conditioner::write_into(link_stats& stats, std::optional<double> signal_power) const
{
    stats.interferers.clear();
    stats.blanked_share = stats.excised_share = 0;
    const auto antennas = static_cast<double>(d_logs.size());
    for (std::size_t a = 0; a < d_logs.size(); ++a) {
        for (interferer& each :
             d_logs[a].report(d_delivered, d_sample_rate, signal_power.value_or(d_passed_power))) {
            each.antenna = static_cast<int>(a);
            stats.interferers.push_back(each);
        }
        stats.blanked_share += d_logs[a].blanked_share(d_delivered) / antennas;
        stats.excised_share += d_logs[a].excised_share(d_delivered) / antennas;
    }
}

} // namespace gr::aerocpm
