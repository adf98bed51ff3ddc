// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/gap_ledger.h"

#include <algorithm>
#include <utility>

namespace gr::aerocpm {
namespace {

//! Losses that lie within this time of each other are one gap.
constexpr double slack_s = 1.4e-3;
constexpr std::size_t most_outages = 4096;

//! The usual level is the mean over about this many probes.
constexpr double usual_probes = 1024;
//! A change in power counts if it exceeds both this share of the signal's power and this many
//! standard deviations of the measurement.
constexpr double least_change = 1.0 / 3, least_deviations = 4;
//! There is new interference if the removed share exceeds its usual value by this much.
constexpr double least_removed = 0.01;

} // namespace

gap_ledger::gap_ledger(double sample_rate, bool is_fm_audio)
    : d_sample_rate(sample_rate),
      d_is_fm_audio(is_fm_audio),
      d_levels(sample_rate)
{
}

double gap_ledger::seconds_at(double position) const
{
    return position / d_sample_rate + std::prev(d_ahead_s.upper_bound(position))->second;
}

void gap_ledger::note_break(std::int64_t position, const stream_break& how)
{
    const auto place = static_cast<double>(position);
    const double lost_s = how.lost_samples / d_sample_rate;
    add_outage(
        { { seconds_at(place), lost_s, how.is_overflow ? "overflow" : "lost sync", position },
          position + 1 });
    const double ahead_s = d_ahead_s.rbegin()->second + lost_s;
    d_ahead_s[place] = ahead_s;
    if (d_ahead_s.size() > 2 * most_outages) // The first entry stays, for a gap that is still open.
        d_ahead_s.erase(std::next(d_ahead_s.begin(), most_outages));
}

void gap_ledger::note_shed(std::int64_t start, std::int64_t end)
{
    const double duration_s = static_cast<double>(end - start) / d_sample_rate;
    if (!d_outages.empty() && d_outages.back().resumes == start) {
        d_outages.back().gap.duration_s += duration_s;
        d_outages.back().resumes = end;
    } else {
        add_outage(
            { { seconds_at(static_cast<double>(start)), duration_s, "overload", start }, end });
    }
}

void gap_ledger::add_outage(outage next)
{
    d_outages.push_back(std::move(next));
    if (d_outages.size() > most_outages) {
        d_booked_early_s += d_outages.front().gap.duration_s;
        book(d_outages.front().gap);
        d_outages.pop_front();
    }
}

void gap_ledger::received(double start, double end, double snr)
{
    close();
    if (!d_outages.empty())
        book_outages(seconds_at(start));
    d_booked_early_s = 0;
    while (d_ahead_s.size() > 2 && std::next(d_ahead_s.begin(), 2)->first < start)
        d_ahead_s.erase(std::next(d_ahead_s.begin()));

    d_snr = snr;
    d_delivered_s = seconds_at(end);
    d_usual += d_levels.between(start, end);
    if (const double kept = usual_probes / d_usual.probes; kept < 1)
        d_usual = { usual_probes, kept * d_usual.power, kept * d_usual.removed };
}

void gap_ledger::missed(double start, double end, loss kind, double spread_s)
{
    if (d_open && start - d_open->end > slack_s * d_sample_rate)
        close();
    if (!d_open)
        d_open = { start, start, start, kind, {} };
    const double reach = std::max(d_open->measured_until, end + spread_s * d_sample_rate);
    d_open->levels += d_levels.between(std::exchange(d_open->measured_until, reach), reach);
    d_open->end = std::max(d_open->end, end);
    d_open->kind = std::max(d_open->kind, kind);
}

const char* gap_ledger::cause_of(const open_gap& gap) const
{
    const char* const by_kind = gap.kind == loss::undecoded ? "fade" : "lost sync";
    const level_trace::levels& now = gap.levels;
    if (gap.kind == loss::shed)
        return "overload";
    if (now.probes == 0 || d_usual.probes == 0)
        return by_kind;
    if (d_is_fm_audio)
        return "fade";

    // The power that the conditioner left is divided by the share that it left.
    const auto power_of = [](const level_trace::levels& sums) {
        return sums.power / std::max(sums.probes - sums.removed, sums.probes / 100);
    };
    const double change = power_of(now) / (power_of(d_usual) + 1e-300) - 1;
    const double samples = level_trace::probe_samples * now.probes;
    const double least =
        std::max(least_change * d_snr / (1 + d_snr), least_deviations / std::sqrt(samples));
    const double more_removed = now.removed / now.probes - d_usual.removed / d_usual.probes;
    if (change < -least && more_removed < 0.5)
        return "fade";
    return change > least || more_removed > least_removed ? "interference" : by_kind;
}

//! Books the open gap. An outage within the gap is booked separately, and absorbs any adjacent
//! piece of the gap that is shorter than slack_s.
void gap_ledger::close()
{
    if (!d_open)
        return;
    const open_gap gap = *std::exchange(d_open, std::nullopt);
    const double end_s = seconds_at(gap.end);
    signal_gap piece{ seconds_at(gap.start), 0, cause_of(gap), std::llround(gap.start) };
    book_outages(piece.start_s - slack_s);
    const auto has_outage = [&] {
        return !d_outages.empty() && d_outages.front().gap.start_s <= end_s + slack_s;
    };
    bool has_rest = true;
    while (has_outage()) {
        auto [next, resumes] = std::move(d_outages.front());
        d_outages.pop_front();
        double stop_s = next.start_s + next.duration_s;
        piece.duration_s = next.start_s - piece.start_s - std::exchange(d_booked_early_s, 0);
        if (piece.duration_s > slack_s) {
            book(piece);
        } else if (piece.duration_s > 0) {
            next.start_s -= piece.duration_s;
            next.sample = piece.sample;
        }
        has_rest = end_s - stop_s > slack_s;
        stop_s = has_rest || has_outage() ? stop_s : std::max(stop_s, end_s);
        next.duration_s = stop_s - next.start_s;
        book(std::move(next));
        piece.start_s = stop_s;
        piece.sample = resumes;
    }
    piece.duration_s = end_s - piece.start_s;
    if (has_rest)
        book(std::move(piece));
}

void gap_ledger::book_outages(double until_s)
{
    for (; !d_outages.empty() &&
           d_outages.front().gap.start_s + d_outages.front().gap.duration_s <= until_s;
         d_outages.pop_front())
        book(d_outages.front().gap);
}

void gap_ledger::book(signal_gap gap)
{
    ++d_count;
    d_total_s += gap.duration_s;
    d_gaps.push_back(std::move(gap));
    if (d_gaps.size() > most_listed_gaps)
        d_gaps.pop_front();
}

void gap_ledger::finish()
{
    close();
    book_outages(HUGE_VAL);
}

void gap_ledger::restart(std::int64_t samples)
{
    finish();
    d_ahead_s = { { -HUGE_VAL, seconds_at(static_cast<double>(samples)) } };
    d_levels.restart();
    d_usual = {};
}

std::vector<signal_gap> gap_ledger::take()
{
    std::vector<signal_gap> taken(d_gaps.begin(), d_gaps.end());
    d_gaps.clear();
    return taken;
}

void gap_ledger::write_into(link_stats& stats, std::int64_t position) const
{
    stats.gap_count = d_count;
    stats.gap_s = d_total_s;
    stats.signal_s = stats.decoded_s = seconds_at(static_cast<double>(position));
    stats.delivered_s = std::min(d_delivered_s, stats.signal_s);
}

} // namespace gr::aerocpm
