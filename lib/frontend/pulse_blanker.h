// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/interference_log.h"
#include "frontend/sample_buffer.h"
#include <array>
#include <deque>

namespace gr::aerocpm {

/*! Sets pulses to zero: short spans that are far stronger than what comes before and after them.
 *
 * The blanker holds samples back only after the level has jumped. A jump that lasts, such as a
 * strong burst's start, passes unchanged and becomes the new level.
 */
class pulse_blanker
{
public:
    //! `ratio` is the jump in power that may be a pulse.
    pulse_blanker(blanker_place place, float ratio, const wanted_signal& wanted);

    //! Advances as far as the samples before `end` allow.
    void run(sample_buffer& buffer, std::int64_t end, interference_log& log);

    //! Returns the position before which the samples are final.
    std::int64_t done() const { return d_done; }

    //! Positions where the level has jumped and stayed. The caller removes them.
    std::deque<std::int64_t> steps;

private:
    //! The level is updated from this many groups at a time.
    static constexpr std::int64_t level_groups = 16;

    void pass(sample_buffer& buffer, std::int64_t end);
    bool decide_jump(sample_buffer& buffer, std::int64_t end, interference_log& log);
    bool is_out_of_band(span<const cfloat> jump) const;
    void set_level(float energy);

    blanker_place d_place;
    float d_ratio;
    double d_wanted_edge;   //!< The wanted signal stays within this many cycles per sample of zero.
    std::int64_t d_longest; //!< Length of the longest pulse, in groups.
    std::vector<float> d_after; //!< Energies of the groups after a jump, which give the new level.
    std::int64_t d_done = 0;
    float d_level = 0;                          //!< The usual energy of a group.
    std::array<float, level_groups> d_recent{}; //!< Energies since d_level was updated.
    std::int64_t d_recent_count = 0;
};

} // namespace gr::aerocpm
