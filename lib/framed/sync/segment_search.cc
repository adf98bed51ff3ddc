// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/segment_search.h"

namespace gr::aerocpm {

segment_search::segment_search(const air_geometry& geometry)
    : d_guard(static_cast<std::int64_t>(geometry.guard())),
      d_detector(geometry),
      d_acquisition(geometry)
{
}

void segment_search::restart()
{
    d_position = 0;
    d_candidate.reset();
}

bool segment_search::scan(const sample_history& history, std::optional<std::int64_t> tracked)
{
    if (d_candidate)
        return true;
    if (d_position + static_cast<std::int64_t>(reach()) > history.end())
        return false;
    const auto [found, position] = d_detector.scan(history, d_position);
    if (found && position <= tracked.value_or(position))
        d_candidate = position;
    else
        d_position = position;
    return true;
}

void segment_search::pass_candidate()
{
    d_position = d_candidate.value_or(d_position) + d_guard;
    d_candidate.reset();
}

double segment_search::start_tracker(const sample_history& history,
                                     std::int64_t mark,
                                     channel_tracker& tracker)
{
    const auto [position, cfo] = d_acquisition.acquire(history, mark);
    tracker.start(history, position, cfo);
    return position;
}

} // namespace gr::aerocpm
