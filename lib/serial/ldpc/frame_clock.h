// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/kalman_filter.h"
#include "serial/common/window_source.h"

#include <cstdint>

namespace gr::aerocpm {

//! Predicts the position and frequency of each LDPC frame, from the frames received so far.
class frame_clock
{
public:
    frame_clock() = default;
    //! `first` is the placement of frame 0.
    frame_clock(const placement& first, std::size_t frame_bits, double air_bit_rate);

    placement at(std::int64_t frame) const;
    //! The measurements of a frame that has not decoded get less weight.
    void update(std::int64_t frame, const placement& measured, bool decoded);

private:
    double d_bits = 0;
    kalman_filter d_timing;
    // The frequency has a second-order loop, as a Kalman filter takes phase noise for drift.
    std::int64_t d_latest = 0;
    double d_frequency = 0, d_drift = 0, d_most_drift = 0;
};

} // namespace gr::aerocpm
