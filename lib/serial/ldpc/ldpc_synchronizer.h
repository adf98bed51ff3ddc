// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/tracking_synchronizer.h"
#include "serial/ldpc/frame_clock.h"
#include "serial/ldpc/marker_search.h"
#include "util/executor.h"

#include <deque>

namespace gr::aerocpm {

/*! LDPC frames: search, go back to the burst's first frame, and track.
 *
 * It tracks in batches, whose frames are all predicted from the batches before and so can be
 * demodulated in parallel. If a signal returns in step after a fade, each frame between is given
 * as a lost block, so the stream keeps its count.
 */
class ldpc_synchronizer : public tracking_synchronizer
{
public:
    ldpc_synchronizer(const unframed_spec& spec,
                      const wanted_signal& wanted,
                      sample_history& history,
                      executor& workers);

private:
    double search_reach() const override;
    bool search() override;
    bool track(reach how_far) override;
    double oldest_tracked() const override { return d_delivered - d_frame_samples / 4; }
    void restart_search() override;

    std::size_t batch_frames() const;
    std::vector<demodulated_frame> demodulate_batch(std::size_t count);
    std::optional<demodulated_frame> try_flywheel();
    std::optional<demodulated_frame> confirm(const frame_state& candidate);
    std::optional<std::int64_t> frames_in_fade(const placement& found) const;
    void begin(demodulated_frame found);
    void start_clock(const placement& where, std::int64_t frames_since);
    //! It takes the frame's LLRs.
    void give(demodulated_frame& frame);

    frame_state expected(std::int64_t frame) const;
    frame_state moved(frame_state state, double frames) const;
    double start_of(const placement& where) const
    {
        return where.position - d_bits / 2 * where.step;
    }
    double end_of(const placement& where) const { return where.position + d_bits / 2 * where.step; }
    //! Whether the history has all of it but a few bits.
    bool is_whole(const placement& where) const;

    executor& d_workers;
    ldpc_frame_format d_format;
    pam_model d_model;
    double d_bits, d_frame_samples;
    std::deque<marker_search> d_searches;
    std::deque<frame_demodulator> d_demodulators; //!< one for each thread

    bool d_starts_burst = false;
    frame_clock d_clock;
    std::int64_t d_next = 0; //!< the frame that is due, by that clock
    frame_state d_latest;    //!< for its form, SNR and channel
    int d_failures = 0;      //!< batches in a row in which nothing decoded
};

} // namespace gr::aerocpm
