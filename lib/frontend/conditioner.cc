// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/conditioner.h"
#include <algorithm>
#include <utility>

namespace gr::aerocpm {
namespace {

/* The jumps in power that the two blankers take for pulses. The first blanker's is higher, because
 * a hole blanked in a narrowband interferer would splatter. Narrowband noise exceeds that ratio in
 * one group in 10^4. */
constexpr float first_pulse_ratio = 9, second_pulse_ratio = 6;

//! The output power is measured on one group every `power_interval` samples, and averaged over
//! `power_memory` such measurements.
constexpr std::int64_t power_interval = 1024;
constexpr double power_memory = 256;

} // namespace

signal_conditioner::branch::branch(const wanted_signal& wanted, std::size_t antenna)
    : excision(wanted),
      first(before_exciser, first_pulse_ratio, wanted),
      second(after_exciser, second_pulse_ratio, wanted),
      buffer(antenna, excision.reach())
{
}

void signal_conditioner::branch::run(interference_log& log)
{
    first.run(buffer, buffer.end(), log);
    // The exciser looks back at the second blanker's output, so the two stages advance in step.
    while (excision.step(buffer, first.done(), first.steps, log))
        second.run(buffer, excision.done(), log);
    second.steps.clear();
}

signal_conditioner::signal_conditioner(const std::optional<wanted_signal>& wanted,
                                       std::size_t antennas,
                                       double sample_rate)
    : d_wanted(wanted),
      d_staging(antennas, 0),
      d_report{ sample_rate }
{
    for (std::size_t a = 0; wanted && a < antennas; ++a) {
        d_branches.emplace_back(*wanted, a);
        d_report.logs.emplace_back(*wanted);
    }
}

void signal_conditioner::start_at(std::int64_t index)
{
    if (index != d_origin)
        d_staging = sample_history(d_staging.antennas(), 0, d_origin = index);
}

history_update signal_conditioner::condition(const sample_chunk& chunk, std::size_t held)
{
    const std::size_t reach = d_wanted ? d_wanted->frame : 0;
    d_staging.forget_before(d_staging.end() - static_cast<std::int64_t>(std::max(held, reach)));
    if (chunk.page)
        d_staging.stage(*chunk.page);
    else
        d_staging.stage(chunk.antennas, chunk.count);
    return release(run_branches(chunk.energies));
}

std::int64_t signal_conditioner::run_branches(span<const std::vector<float>> energies)
{
    std::int64_t done = d_staging.staged_end() - d_origin;
    d_removed.resize(d_branches.size());
    for (std::size_t a = 0; a < d_branches.size(); ++a) {
        branch& each = d_branches[a];
        each.buffer.extend(
            d_staging, d_origin, energies.empty() ? span<const float>() : energies[a]);
        each.run(d_report.logs[a]);
        d_removed[a].append(std::exchange(each.buffer.removed, {}), d_origin);
        done = std::min(done, each.second.done());
    }
    return done;
}

history_update signal_conditioner::release(std::int64_t until)
{
    d_staging.commit(d_origin + until);
    for (std::int64_t n = (d_report.position + power_interval - 1) / power_interval;
         d_wanted && n * power_interval < until;
         ++n) {
        const double power =
            *d_branches[0].buffer.energies(n * power_interval) / sample_buffer::group;
        d_report.passed_power +=
            (power - d_report.passed_power) / std::min(static_cast<double>(n + 1), power_memory);
    }
    d_report.position = until;
    return d_staging.update(std::exchange(d_removed, {}));
}

history_update signal_conditioner::finish()
{
    const std::int64_t end = d_staging.staged_end() - d_origin;
    for (branch& each : d_branches)
        each.excision.end_stream();
    const std::vector<const cfloat*> silence(d_staging.antennas());
    do
        d_staging.stage(silence, d_wanted ? d_wanted->frame / 4 : 0);
    while (run_branches() < end);
    history_update rest = release(end);
    d_staging.discard_staged();
    d_origin = d_staging.end();
    for (std::size_t a = 0; a < d_branches.size(); ++a) {
        d_branches[a] = branch(*d_wanted, a);
        d_report.logs[a].restart(end);
    }
    d_report.position = 0;
    return rest;
}

void conditioner_report::write_into(link_stats& stats, std::optional<double> signal_power) const
{
    stats.interferers.clear();
    stats.blanked_share = stats.excised_share = 0;
    const auto antennas = static_cast<double>(logs.size());
    for (std::size_t a = 0; a < logs.size(); ++a) {
        for (interferer& each :
             logs[a].report(position, sample_rate, signal_power.value_or(passed_power))) {
            each.antenna = static_cast<int>(a);
            stats.interferers.push_back(each);
        }
        stats.blanked_share += logs[a].blanked_share(position) / antennas;
        stats.excised_share += logs[a].excised_share(position) / antennas;
    }
}

} // namespace gr::aerocpm
