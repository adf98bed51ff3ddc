// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <algorithm>
#include <chrono>
#include <thread>

namespace gr::aerocpm {

/*! Lets a block take its samples a millisecond or more at a time.
 *
 * The scheduler's default buffer holds 0.2 ms at 50 Msample/s. The wake-ups for such short pieces
 * would cost more than demodulating them does.
 */
class input_pacing
{
public:
    input_pacing(gr::block& owner, double sample_rate) : d_worth_taking(sample_rate * rest_s / 2)
    {
        // The scheduler gives a decimating block an input buffer of twice its decimation.
        const double decimation = std::clamp(sample_rate * buffer_s, 2.0, most_buffered) / 2;
        owner.set_relative_rate(1, static_cast<std::uint64_t>(decimation));
    }

    //! Sleeps while more samples gather, and then returns true, if too few are there. It never
    //! sleeps twice in a row, so a trickle is delayed by one rest at most.
    bool rests_for_more(int available)
    {
        d_has_rested = !d_has_rested && available > 0 && available < d_worth_taking;
        if (d_has_rested)
            std::this_thread::sleep_for(std::chrono::duration<double>(rest_s));
        return d_has_rested;
    }

private:
    static constexpr double rest_s = 1e-3, buffer_s = 6e-3, most_buffered = 1 << 18;

    double d_worth_taking;
    bool d_has_rested = false;
};

} // namespace gr::aerocpm
