// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <chrono>

namespace gr::aerocpm {

/*! How long the samples that a radio has been given will last, by this computer's clock.
 *
 * The radio's clock differs from that one, so there are two answers. Without a correction they
 * would part for ever: the radio's queue sets one limit, and the caller may know another.
 */
class air_clock
{
public:
    explicit air_clock(double sample_rate) : d_sample_s(1 / sample_rate) {}

    //! Brings the answers up to now. A negative one is how long the radio has had nothing to send.
    void update()
    {
        const auto now = std::chrono::steady_clock::now();
        const double elapsed_s = std::chrono::duration<double>(now - d_updated).count();
        d_updated = now;
        d_least_s -= elapsed_s * (1 + clock_tolerance);
        d_most_s -= elapsed_s * (1 - clock_tolerance);
    }

    void add(std::size_t samples)
    {
        d_least_s = std::max(d_least_s, 0.0) + seconds(samples);
        d_deepest_s = std::max(d_deepest_s, d_least_s);
        d_most_s = std::min(std::max(d_most_s, 0.0) + seconds(samples), d_deepest_s);
    }

    //! This many samples are known not to have left yet.
    void at_least(std::size_t samples) { d_least_s = std::max(d_least_s, seconds(samples)); }

    double least_s() const { return d_least_s; }
    double most_s() const { return d_most_s; }
    double seconds(std::size_t samples) const { return static_cast<double>(samples) * d_sample_s; }

    void reset() { d_least_s = d_most_s = d_deepest_s = 0; }

private:
    //! A HackRF's crystal is within 20 ppm, and so is a computer's.
    static constexpr double clock_tolerance = 50e-6;

    double d_sample_s;
    std::chrono::steady_clock::time_point d_updated = std::chrono::steady_clock::now();
    double d_least_s = 0, d_most_s = 0;
    double d_deepest_s = 0; //!< the most that the radio has ever queued
};

} // namespace gr::aerocpm
