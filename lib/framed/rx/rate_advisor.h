// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/received_frame.h"

#include <deque>
#include <utility>

namespace gr::aerocpm {

/*! Link adaptation: recommends the fastest rung of a ladder that will still decode when the advice
 * has reached the transmitter.
 *
 * The inner loop extrapolates the frames' effective SNR, and allows for its fading. The outer loop
 * adds a margin when frames fail, or take many iterations, at an SNR that should have been enough.
 */
class rate_advisor
{
public:
    struct advice {
        std::string name;
        double snr_db; //!< what it expects at worst, less the margin
    };

    //! The ladder starts with its safest rung.
    rate_advisor(std::vector<rung> ladder, double sample_rate);

    //! `span_s` is that of the frame's time interleaving.
    void add(const received_frame& frame, double span_s);
    //! The same from a pilot, while the carrier has no frames.
    void add(const channel_estimate& pilot, double span_s);

    //! The next sample is the first of a new stream.
    void restart() { *this = rate_advisor(d_ladder, d_sample_rate); }

    //! Empty until it has heard enough.
    const std::optional<advice>& latest() const { return d_latest; }
    //! The same, once for each change, and ten times a second while there is none.
    std::optional<advice> take_report() { return std::exchange(d_report, {}); }

private:
    struct sample {
        double time_s, snr_db;
    };

    void review(const received_frame& frame, double snr_db);
    void decide(sample now, double span_s);
    double predict(double horizon_s) const;

    std::vector<rung> d_ladder;
    double d_sample_rate;
    std::deque<sample> d_window;
    float d_capacity = -1; //!< of the latest frame; those of one slot have the same
    double d_snr_db = 0;   //!< and what it stands for
    double d_margin_db = 0;
    double d_decided_s = 0, d_changed_s = -HUGE_VAL, d_reported_s = -HUGE_VAL;
    std::size_t d_choice = 0;
    std::optional<advice> d_latest, d_report;
};

} // namespace gr::aerocpm
