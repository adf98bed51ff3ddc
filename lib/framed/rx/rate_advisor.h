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
        double snr_db; //!< The predicted SNR in a fade, less the outer loop's margin.
    };

    //! The ladder starts with its safest rung. A full segment lasts `segment_s`.
    rate_advisor(std::vector<rung> ladder, double sample_rate, double segment_s);

    //! Takes the SNR from a frame. `span_s` is the span of the frame's time interleaving.
    void add(const received_frame& frame, double span_s);
    //! Takes the SNR from a pilot, while the carrier has only fill.
    void add(const channel_estimate& pilot, double span_s);

    //! Forgets all measurements, for a new stream.
    void restart() { *this = rate_advisor(d_ladder, d_sample_rate, d_segment_s); }

    //! The latest advice, which is empty until the first decision.
    const std::optional<advice>& latest() const { return d_latest; }
    //! Returns the advice once after each change, and otherwise ten times a second.
    std::optional<advice> take_report() { return std::exchange(d_report, {}); }

private:
    struct sample {
        double time_s, snr_db;
    };

    void update_margin(const received_frame& frame, double snr_db);
    void decide(sample now, double span_s);
    double predict(double horizon_s) const;

    std::vector<rung> d_ladder;
    double d_sample_rate, d_segment_s;
    std::deque<sample> d_window;
    float d_capacity = -1; //!< The latest frame's capacity, in bits per symbol.
    double d_snr_db = 0;   //!< The SNR of that capacity, cached because a slot's frames share it.
    double d_margin_db = 0;
    double d_decided_s = 0, d_changed_s = -HUGE_VAL, d_reported_s = -HUGE_VAL;
    std::size_t d_choice = 0;
    std::optional<advice> d_latest, d_report;
};

} // namespace gr::aerocpm
