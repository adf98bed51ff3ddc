// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/input_stage.h"

#include "util/check.h"

namespace gr::aerocpm {
namespace {

/* A source that reads ahead cannot know how many samples the history will hold by then, so it keeps
 * the peak of about this many chunks, and some spare samples. Keeping too few only costs a copy. */
constexpr std::size_t peak_memory_chunks = 1024, spare_samples = 1 << 13;

} // namespace

input_stage::input_stage(const settings& chosen)
    : d_lead_in(chosen.lead_in),
      d_history(in_range("antennas", chosen.antennas, 1, max_antennas), d_lead_in),
      d_gaps(chosen.sample_rate, chosen.is_fm_audio),
      d_clock(chosen.sample_rate, chosen.counts_time_from_zero),
      d_conditioner(chosen.wanted, d_history.antennas(), chosen.sample_rate)
{
}

std::size_t input_stage::read(sample_source& source,
                              const std::function<void()>& on_samples,
                              const std::function<void(const stream_break&)>& on_break)
{
    if (const std::size_t antennas = d_history.antennas(); source.antennas() != antennas)
        refuse(
            "there are ", source.antennas(), " inputs; the receiver has ", antennas, " antennas");
    const bool reads_ahead = source.reads_ahead();
    // An earlier source that read ahead may have been closed before its end.
    while (!reads_ahead && append_next())
        on_samples();

    const std::int64_t start = d_position;
    do {
        if (const stream_break gap = break_at(source.take_mark())) {
            if (on_break) {
                flush();
                on_samples();
            }
            d_gaps.note_break(d_position, gap);
            if (on_break)
                on_break(gap);
        }
        begin();
        const std::size_t held = d_history.held();
        d_held = reads_ahead ? std::max(held + spare_samples, d_held - d_held / peak_memory_chunks)
                             : held;
        if (!source.next(d_consumer, d_held))
            break;
        append_next();
        on_samples();
    } while (!reads_ahead);
    return d_position - start;
}

//! Aligns the conditioner with the history, which the caller may have changed since flush().
void input_stage::begin()
{
    if (std::exchange(d_has_begun, true))
        return;
    d_conditioner.start_at(d_history.end());
    d_origin = d_position - d_history.end();
}

stream_break input_stage::break_at(const source_mark& mark)
{
    stream_break gap = mark.gap;
    if (const auto lost = mark.time ? d_clock.note(d_position, *mark.time) : std::nullopt) {
        gap.is_overflow = true;
        gap.lost_samples = *lost;
    }
    d_overflows += gap.is_overflow ? 1 : 0;
    d_retunes += gap.is_retune ? 1 : 0;
    return gap;
}

void input_stage::condition(const sample_chunk& chunk)
{
    const stopwatch::lap lap(d_conditioning);
    history_update samples = d_conditioner.condition(chunk, d_held);
    const std::lock_guard lock(d_mutex);
    d_conditioned.push_back({ chunk.count, std::move(samples), d_conditioner.report() });
}

//! Appends the oldest conditioned chunk to the history. Returns false if there is none.
bool input_stage::append_next()
{
    std::unique_lock lock(d_mutex);
    if (d_conditioned.empty())
        return false;
    conditioned_chunk oldest = std::move(d_conditioned.front());
    d_conditioned.pop_front();
    lock.unlock();
    append(std::move(oldest));
    return true;
}

void input_stage::append(conditioned_chunk chunk)
{
    d_history.follow(chunk.samples);
    d_gaps.watch(d_history, d_origin);
    d_report = std::move(chunk.report);
    d_position += static_cast<std::int64_t>(chunk.count);
    d_samples += chunk.count;
}

void input_stage::flush()
{
    begin();
    while (append_next()) {
    }
    history_update rest = d_conditioner.finish();
    append({ 0, std::move(rest), d_conditioner.report() });
    d_has_begun = false;
}

void input_stage::restart()
{
    d_history = sample_history(d_history.antennas(), d_lead_in);
    d_gaps.restart(std::exchange(d_position, 0));
    d_clock.restart();
}

std::vector<signal_gap> input_stage::take_gaps()
{
    std::vector<signal_gap> ended = d_gaps.take();
    // The clock jumps at an overflow's own sample, so a gap takes its time from just before.
    for (signal_gap& gap : ended)
        gap.time_s = d_clock.seconds_of(static_cast<double>(gap.sample) - 0.5, gap.start_s);
    return ended;
}

void input_stage::write_into(link_stats& stats, std::optional<double> signal_power) const
{
    stats.samples = d_samples;
    stats.overflows = d_overflows;
    stats.retunes = d_retunes;
    d_gaps.write_into(stats, d_position);
    stats.time_s = d_clock.seconds_of(static_cast<double>(d_position), stats.signal_s);
    d_report.write_into(stats, signal_power);
}

} // namespace gr::aerocpm
