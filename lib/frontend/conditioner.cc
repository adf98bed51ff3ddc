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
      d_sample_rate(sample_rate),
      d_staging(antennas, 0)
{
    for (std::size_t a = 0; wanted && a < antennas; ++a) {
        d_branches.emplace_back(*wanted, a);
        d_logs.emplace_back(*wanted);
    }
}

//! The receiver's history may be a new one, or have samples of its own from after the last stream.
void signal_conditioner::begin(const sample_history& out)
{
    if (d_staging.staged_end() == d_origin && out.end() != d_origin)
        d_staging = sample_history(out.antennas(), 0, d_origin = out.end());
}

void signal_conditioner::keep(std::size_t samples)
{
    const std::size_t reach = d_wanted ? d_wanted->frame : 0;
    d_staging.forget_before(d_staging.end() - static_cast<std::int64_t>(std::max(samples, reach)));
}

void signal_conditioner::push(span<const cfloat* const> inputs,
                              std::size_t count,
                              sample_history& out)
{
    const stopwatch::lap lap(conditioning);
    begin(out);
    keep(out.held());
    d_staging.stage(inputs, count);
    out.follow(release(condition()));
}

void signal_conditioner::open(std::vector<sample_file> files, std::shared_ptr<executor> readers)
{
    d_staging = sample_history(files.size(), 0, d_origin = 0);
    d_kept = 0;
    d_reader.emplace(
        std::move(files), std::move(readers), [this](const file_chunk& chunk) { take(chunk); });
}

void signal_conditioner::take(const file_chunk& chunk)
{
    const std::lock_guard working(d_working);
    const stopwatch::lap lap(conditioning);
    keep(d_kept);
    d_staging.stage(chunk.samples);
    history_update made = release(condition(chunk.energies));
    const std::lock_guard handing(d_handing);
    d_updates.push_back(std::move(made));
}

std::optional<history_update> signal_conditioner::next_update()
{
    const std::lock_guard handing(d_handing);
    if (d_updates.empty())
        return {};
    history_update oldest = std::move(d_updates.front());
    d_updates.pop_front();
    return oldest;
}

std::size_t signal_conditioner::pull(sample_history& out)
{
    // The most of late, and some more. A page that falls short only costs a copy.
    constexpr std::size_t memory_chunks = 1024, spare = 1 << 13;
    const std::size_t kept = d_kept = std::max(out.held() + spare, d_kept - d_kept / memory_chunks);
    const std::size_t count = d_reader ? d_reader->next(kept) : 0;
    if (count == 0)
        d_reader.reset();
    else if (const auto update = next_update())
        out.follow(*update);
    return count;
}

std::int64_t signal_conditioner::condition(span<const std::vector<float>> energies)
{
    std::int64_t done = d_staging.staged_end() - d_origin;
    d_removed.resize(d_branches.size());
    for (std::size_t a = 0; a < d_branches.size(); ++a) {
        branch& each = d_branches[a];
        each.buffer.extend(
            d_staging, d_origin, energies.empty() ? span<const float>() : energies[a]);
        each.run(d_logs[a]);
        d_removed[a].append(std::exchange(each.removed, {}), d_origin);
        done = std::min(done, each.second.done());
    }
    return done;
}

history_update signal_conditioner::release(std::int64_t until)
{
    d_staging.commit(d_origin + until);
    for (std::int64_t n = (d_delivered + power_interval - 1) / power_interval;
         d_wanted && n * power_interval < until;
         ++n) {
        const double power =
            *d_branches[0].buffer.energies(n * power_interval) / sample_buffer::group;
        d_passed_power +=
            (power - d_passed_power) / std::min(static_cast<double>(n + 1), power_memory);
    }
    d_delivered = until;
    return d_staging.update(std::exchange(d_removed, {}));
}

void signal_conditioner::finish(sample_history& out)
{
    d_reader.reset();
    while (const auto update = next_update())
        out.follow(*update);
    begin(out);
    const std::int64_t end = d_staging.staged_end() - d_origin;
    for (branch& each : d_branches)
        each.excision.end_stream();
    const std::vector<const cfloat*> silence(out.antennas());
    do
        d_staging.stage(silence, d_wanted ? d_wanted->frame / 4 : 0);
    while (condition() < end);
    out.follow(release(end));
    d_staging.discard_staged();
    d_origin = d_staging.end();
    for (std::size_t a = 0; a < d_branches.size(); ++a) {
        d_branches[a] = branch(*d_wanted, a);
        d_logs[a].restart(end);
    }
    d_delivered = 0;
}

void signal_conditioner::write_into(link_stats& stats, std::optional<double> signal_power) const
{
    // It does not wait for a chunk that is being conditioned, but repeats its last report.
    if (const std::unique_lock lock(d_working, std::try_to_lock); lock) {
        d_report.interferers.clear();
        d_report.blanked_share = d_report.excised_share = 0;
        const auto antennas = static_cast<double>(d_logs.size());
        for (std::size_t a = 0; a < d_logs.size(); ++a) {
            for (interferer& each : d_logs[a].report(
                     d_delivered, d_sample_rate, signal_power.value_or(d_passed_power))) {
                each.antenna = static_cast<int>(a);
                d_report.interferers.push_back(each);
            }
            d_report.blanked_share += d_logs[a].blanked_share(d_delivered) / antennas;
            d_report.excised_share += d_logs[a].excised_share(d_delivered) / antennas;
        }
    }
    stats.interferers = d_report.interferers;
    stats.blanked_share = d_report.blanked_share;
    stats.excised_share = d_report.excised_share;
}

} // namespace gr::aerocpm
