// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/air_clock.h"

#include <optional>

namespace gr::aerocpm {

/*! Decides when a burst of a byte stream begins and ends, however unevenly the bytes come.
 *
 * A burst cannot pause on the air. So for a radio it begins only with some signal in hand, and
 * ends while there are still samples to send. With or without a radio, the delay is bounded.
 */
class burst_pacer
{
public:
    //! \param idle_s  end a burst after this long without input; 0 for never
    burst_pacer(double sample_rate, double idle_s) : d_air(sample_rate), d_idle_s(idle_s) {}

    //! \param lead_in  samples before a burst, which a driver may hold back at its end as well
    void set_real_time(bool real_time, std::size_t lead_in)
    {
        d_real_time = real_time;
        d_margin_s = jitter_s + d_air.seconds(lead_in);
    }

    //! Whether there are bytes for which it has yet to decide.
    bool waiting() const { return d_first_input.has_value(); }

    void note_input()
    {
        if (!d_real_time && d_idle_s == 0)
            return;
        d_last_input = clock::now();
        d_first_input = d_first_input.value_or(d_last_input);
    }

    //! \param queued  samples that the next block has not read yet
    void note_output(std::size_t signal, std::size_t zeros, std::size_t queued)
    {
        d_air.update();
        d_air.at_least(queued);
        d_air.add(signal + zeros);
        d_zeros = signal > 0 ? zeros : d_zeros + zeros;
        if (signal > 0 && d_first_input)
            d_first_input = clock::now();
    }

    void note_end() { d_first_input.reset(); }

    bool may_begin(double queued_s) const
    {
        return !d_real_time || !waiting() || queued_s >= 2 * jitter_s;
    }

    //! Call it when there is no input, and nothing to send without more.
    bool should_end(bool on_air)
    {
        if (!d_first_input)
            return false;
        const auto since = [now = clock::now()](clock::time_point then) {
            return std::chrono::duration<double>(now - then).count();
        };
        if (d_idle_s > 0 && since(d_last_input) >= d_idle_s)
            return true;
        const bool overdue = since(*d_first_input) >= std::max(d_idle_s, longest_hold_s);
        if (!d_real_time)
            return overdue;
        // While earlier signal keeps the air busy, the bytes lose nothing by waiting.
        d_air.update();
        return (on_air || overdue) && d_air.least_s() - d_air.seconds(d_zeros) < d_margin_s;
    }

    void reset() { d_air.reset(); }

private:
    using clock = std::chrono::steady_clock;

    //! How late a busy computer may run a thread.
    static constexpr double jitter_s = 0.025;
    static constexpr double longest_hold_s = 0.1;

    air_clock d_air;
    double d_idle_s, d_margin_s = jitter_s;
    bool d_real_time = false;
    std::size_t d_zeros = 0;                        //!< since the last sample of signal
    std::optional<clock::time_point> d_first_input; //!< of the bytes that have not left
    clock::time_point d_last_input;
};

} // namespace gr::aerocpm
