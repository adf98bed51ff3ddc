// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <chrono>

namespace gr::aerocpm {

/*! Estimates how many seconds of samples a radio still has queued, from this computer's clock.
 *
 * The radio's clock differs from the computer's, so there is a lower and an upper bound. To stop
 * the bounds from drifting apart, the upper one is capped at the deepest queue seen, and the caller
 * may raise the lower one with at_least().
 */
class air_clock
{
public:
    explicit air_clock(double sample_rate) : d_sample_s(1 / sample_rate) {}

    //! Advances both bounds to now. A negative bound is the time for which the radio has been idle.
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

    //! Raises the lower bound, given a number of samples that are known not to have left yet.
    void at_least(std::size_t samples) { d_least_s = std::max(d_least_s, seconds(samples)); }

    double least_s() const { return d_least_s; }
    double most_s() const { return d_most_s; }
    double seconds(std::size_t samples) const { return static_cast<double>(samples) * d_sample_s; }

    void reset() { d_least_s = d_most_s = d_deepest_s = 0; }

private:
    //! The two clocks may differ by this much: a HackRF and a computer are each within 20 ppm.
    static constexpr double clock_tolerance = 50e-6;

    double d_sample_s;
    std::chrono::steady_clock::time_point d_updated = std::chrono::steady_clock::now();
    double d_least_s = 0, d_most_s = 0;
    double d_deepest_s = 0; //!< The highest value that the lower bound has had.
};

} // namespace gr::aerocpm
