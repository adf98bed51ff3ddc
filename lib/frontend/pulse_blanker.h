// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/interference_log.h"
#include "frontend/sample_buffer.h"
#include "stream/erasures.h"
#include <array>
#include <deque>

namespace gr::aerocpm {

/*! Sets pulses to zero: short spans that are far stronger than what comes before and after them.
 *
 * It holds samples back only after the level has jumped. A jump that lasts, such as a strong
 * burst's start, passes unchanged and becomes the new level.
 */
class pulse_blanker
{
public:
    //! `ratio` is the jump in power that may be a pulse.
    pulse_blanker(blanker_place place, float ratio, std::size_t longest_pulse);

    //! Goes on as far as it can with the samples before `end`.
    void run(sample_buffer& buffer, std::int64_t end, erasures& removed, interference_log& log);

    //! The samples before this are final.
    std::int64_t done() const { return d_done; }

    //! Where the level has jumped and stayed. The caller empties it.
    std::deque<std::int64_t> steps;

private:
    //! The level is updated from this many groups at a time.
    static constexpr std::int64_t level_groups = 16;

    void pass(sample_buffer& buffer, std::int64_t end);
    bool
    decide_jump(sample_buffer& buffer, std::int64_t end, erasures& removed, interference_log& log);
    void set_level(float energy);

    blanker_place d_place;
    float d_ratio;
    std::int64_t d_longest;     //!< groups
    std::vector<float> d_after; //!< the groups after a jump, which give the level there
    std::int64_t d_done = 0;
    float d_level = 0;                          //!< a group's usual energy
    std::array<float, level_groups> d_recent{}; //!< the energies since that was updated
    std::int64_t d_recent_count = 0;
};

} // namespace gr::aerocpm
