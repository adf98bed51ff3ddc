// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/format/air_geometry.h"
#include "framed/sync/acquisition.h"
#include "framed/sync/channel_tracker.h"
#include "framed/sync/mark_detector.h"
#include <optional>

namespace gr::aerocpm {

//! Scans the stream for marks, and starts a tracker on a detected mark.
class segment_search
{
public:
    explicit segment_search(const air_geometry& geometry);

    //! Every mark that starts before this sample has been tried.
    std::int64_t position() const { return d_position; }
    void move_to(std::int64_t position) { d_position = position; }
    void restart();

    /*! Scans the next chunk, unless a candidate is waiting. Returns false if more samples are
     * needed.
     *
     * \param tracked  the sample index of a running tracker. A later mark may be the one that the
     * tracker expects, so it does not become a candidate yet.
     */
    bool scan(const sample_history& history, std::optional<std::int64_t> tracked);

    //! The sample index of the body of a detected mark that has not been tried yet.
    const std::optional<std::int64_t>& candidate() const { return d_candidate; }

    //! Clears the candidate, and resumes the search just after it.
    void pass_candidate();

    //! Starts the tracker at the pilot before this mark, and returns that pilot's position.
    double
    start_tracker(const sample_history& history, std::int64_t mark, channel_tracker& tracker);

    //! The number of samples that one scan reads.
    std::size_t reach() const { return d_detector.reach(); }

private:
    std::int64_t d_guard;
    mark_detector d_detector;
    acquisition d_acquisition;
    std::int64_t d_position = 0;
    std::optional<std::int64_t> d_candidate;
};

} // namespace gr::aerocpm
