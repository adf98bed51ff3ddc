// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/tracking_synchronizer.h"
#include "serial/ldpc/frame_clock.h"
#include "serial/ldpc/marker_search.h"
#include "util/executor.h"

#include <deque>

namespace gr::aerocpm {

/*! Receives LDPC frames: searches, goes back to the burst's first frame, and tracks.
 *
 * Tracking works in batches. All frames of a batch are predicted from earlier batches, so they can
 * be demodulated in parallel. If a signal returns in step after a fade, each frame of the fade is
 * delivered as a lost block, so the stream keeps its bit count.
 */
class ldpc_synchronizer : public tracking_synchronizer
{
public:
    explicit ldpc_synchronizer(const synchronizer_setup& setup);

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
    //! Counts and delivers a frame, moving its LLRs out.
    void deliver_frame(demodulated_frame& frame);

    frame_state expected(std::int64_t frame) const;
    frame_state moved(frame_state state, double frames) const;
    double start_of(const placement& where) const
    {
        return where.position - d_bits / 2 * where.step;
    }
    double end_of(const placement& where) const { return where.position + d_bits / 2 * where.step; }
    //! True if the stream holds all of the frame but a few bits.
    bool is_whole(const placement& where) const;

    executor& d_workers;
    ldpc_frame_format d_format;
    pam_model d_model;
    double d_bits, d_frame_samples;
    std::deque<marker_search> d_searches;
    std::deque<frame_demodulator> d_demodulators; //!< Each thread has its own.

    bool d_starts_burst = false;
    frame_clock d_clock;
    std::int64_t d_next = 0; //!< The number of the next frame, as d_clock counts.
    frame_state d_latest;    //!< The latest marker form, SNR and channel.
    int d_failures = 0;      //!< The consecutive batches in which no frame decoded.
};

} // namespace gr::aerocpm
