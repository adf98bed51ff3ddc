// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/synchronizer.h"

namespace gr::aerocpm {
namespace {

//! The tracker coasts through this many lost headers in a row before clock drift makes it give up.
constexpr int most_predictions = 8;

double pilot_rate_hz(const air_geometry& geometry)
{
    return geometry.sample_rate / static_cast<double>(geometry.full_slot_samples());
}

} // namespace

synchronizer::synchronizer(const air_geometry& geometry,
                           sample_history& history,
                           frame_gatherer::sink sink,
                           frame_ledger& ledger,
                           framed_stats& stats)
    : d_geometry(geometry),
      d_history(history),
      d_stats(stats),
      d_detector(geometry),
      d_acquisition(geometry),
      d_tracker(geometry, history.antennas(), pilot_rate_hz(geometry)),
      d_trial(geometry, history.antennas(), pilot_rate_hz(geometry)),
      d_headers(geometry, ledger),
      d_gatherer(geometry, std::move(sink), ledger)
{
}

void synchronizer::finish()
{
    end_segment();
    end_burst();
}

void synchronizer::restart()
{
    d_searched = 0;
    d_candidate.reset();
}

//! Returns the sample index of the tracker's latest pilot, or nothing outside a segment.
std::optional<std::int64_t> synchronizer::tracked() const
{
    if (!d_in_segment)
        return {};
    return std::llround(d_tracker.latest()->position);
}

void synchronizer::run()
{
    // The search catches up with the tracker whenever a pilot was not as predicted.
    for (bool moved = true; moved;) {
        const bool is_tracking = d_in_segment && d_searched >= tracked();
        const stopwatch::lap lap(is_tracking ? tracking : searching);
        moved = !is_tracking ? search() : d_symbols_left == 0 ? track_header() : track_slot();
    }
    release_samples();
}

void synchronizer::release_samples()
{
    const std::int64_t oldest = std::min(d_searched, tracked().value_or(INT64_MAX));
    d_history.forget_before(oldest - static_cast<std::int64_t>(look_back(d_geometry)));
}

bool synchronizer::search()
{
    if (!d_candidate) {
        if (d_searched + static_cast<std::int64_t>(d_detector.reach()) > d_history.end())
            return false;
        const auto [found, position] = d_detector.scan(d_history, d_searched);
        // A mark beyond a running tracker may be the one that it expects, so it is not tried yet.
        if (!found || position > tracked().value_or(position)) {
            d_searched = position;
            return true;
        }
        d_candidate = position;
    }
    const std::int64_t mark = *d_candidate;
    const std::int64_t next = mark + static_cast<std::int64_t>(d_geometry.pilot_period());
    if (d_headers.needs(static_cast<double>(next)) > d_history.end())
        return false;
    d_searched = mark + static_cast<std::int64_t>(d_geometry.guard());
    d_candidate.reset();
    if (acquire(mark))
        return true;

    // With I and Q swapped, pilots look like marks, and the true mark would come next.
    release_samples();
    d_history.invert();
    if (!acquire(next))
        d_history.invert();
    return true;
}

bool synchronizer::acquire(std::int64_t mark)
{
    const auto [pilot, cfo] = d_acquisition.acquire(d_history, mark);
    d_trial.start(d_history, pilot, cfo);
    const auto header =
        d_trial.latest()->present ? d_headers.read(d_history, d_trial) : std::nullopt;
    if (!header)
        return false;
    std::swap(d_tracker, d_trial);
    ++d_stats.acquisitions;
    d_stats.inverted = d_history.inverted();
    end_burst();
    const std::int64_t start = std::llround(pilot) - static_cast<std::int64_t>(d_geometry.guard());
    d_burst = { std::max<std::int64_t>(start, 0), 0 };
    begin_segment(*header);
    return true;
}

//! An interleaved burst is followed for longer: for as long as a codeword could bridge the silence.
bool synchronizer::may_coast() const
{
    const double silent_s =
        (d_tracker.latest()->position - d_last_coherent) / d_geometry.sample_rate;
    return !d_gatherer.header().ends_burst &&
           (d_predictions < most_predictions || silent_s < d_gatherer.span_s());
}

bool synchronizer::track_header()
{
    const double pilot = d_tracker.latest()->position;
    if (d_headers.needs(pilot + static_cast<double>(d_geometry.pilot_period())) > d_history.end())
        return false;
    // If the header is lost, the search tries the same mark without the tracker's predictions.
    d_searched = std::llround(pilot);
    const bool coasts = may_coast();
    const auto header = d_headers.read(d_history, d_tracker, coasts, d_gatherer.next_header());
    d_tracker.review_mark(header.has_value(), d_geometry.full_slot_samples());
    if (header) {
        begin_segment(*header);
    } else if (coasts) {
        d_symbols_left = d_gatherer.predict();
        d_predictions = std::min(d_predictions + 1, most_predictions);
    } else {
        end_segment();
    }
    return true;
}

bool synchronizer::track_slot()
{
    const std::size_t symbols = std::min(d_symbols_left, d_geometry.data->slot_symbols());
    const std::size_t distance = d_geometry.slot_samples(*d_geometry.data, symbols);
    if (d_tracker.needs(distance) > d_history.end())
        return false;
    channel_tracker::estimate opening = d_tracker.latest();
    // A segment's last pilot is never deferred, because it is the reference for the next mark.
    if (symbols == d_symbols_left || !d_tracker.defer(d_history, distance))
        d_tracker.advance(d_history, distance, chirp::pilot);
    d_tracker.prefetch(d_history, distance);

    const channel_estimate& closing = *d_tracker.latest();
    const std::int64_t pilot = std::llround(closing.position);
    if (closing.coherent) {
        d_searched = std::max(d_searched, pilot);
        d_last_coherent = closing.position;
    }
    d_stats.locked = closing.present;
    if (d_burst && closing.present)
        d_burst->samples =
            pilot + static_cast<std::int64_t>(d_geometry.pilot_body()) - d_burst->start;

    auto work = std::make_shared<slot>();
    work->fill(d_history, std::move(opening), d_tracker, *d_geometry.data, symbols);
    d_gatherer.add(std::move(work));
    d_symbols_left -= symbols;
    if (d_symbols_left == 0 && d_gatherer.header().ends_burst) {
        end_segment();
        end_burst();
    }
    return true;
}

void synchronizer::begin_segment(const segment_header& header)
{
    d_last_coherent = d_tracker.latest()->position;
    d_searched = std::llround(d_last_coherent);
    const std::optional<std::size_t> symbols = d_gatherer.begin(header);
    d_in_segment = d_stats.locked = symbols.has_value();
    d_symbols_left = symbols.value_or(0);
    d_predictions = 0;
    if (d_in_segment)
        d_stats.interleave_s = d_gatherer.span_s();
}

void synchronizer::end_segment()
{
    d_gatherer.flush();
    d_in_segment = d_stats.locked = false;
}

const channel_estimate* synchronizer::idle_pilot() const
{
    const bool idles = d_in_segment && d_gatherer.header().frames == 0;
    return idles && d_tracker.measured()->present ? d_tracker.measured().get() : nullptr;
}

void synchronizer::end_burst()
{
    if (d_burst && d_burst->samples > 0)
        d_bursts.push_back(*d_burst);
    d_burst.reset();
}

} // namespace gr::aerocpm
