// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/air_clock.h"

#include <optional>

namespace gr::aerocpm {

/*! Decides when a burst begins, ends or gets fill, however unevenly its bytes or packets come.
 *
 * A burst cannot pause on the air. For a radio, a burst therefore begins only when some signal is
 * queued, and ends before the radio runs out of samples. The delay of the data is always bounded.
 */
class burst_pacer
{
public:
    //! A burst ends after `idle_s` seconds without input; 0 means never.
    burst_pacer(double sample_rate, double idle_s) : d_air(sample_rate), d_idle_s(idle_s) {}

    //! `real_time` says that a radio takes the samples. A driver may hold back as many samples as
    //! the `lead_in`, so the lead-in adds to the safety margin.
    void start(bool real_time, std::size_t lead_in)
    {
        d_air.reset();
        d_real_time = real_time;
        d_margin_s = jitter_s + d_air.seconds(lead_in);
    }

    //! True if input has come whose burst has not been ended yet.
    bool waiting() const { return d_first_input.has_value(); }

    void note_input()
    {
        if (!d_real_time && d_idle_s == 0)
            return;
        d_last_input = clock::now();
        d_first_input = d_first_input.value_or(d_last_input);
        d_timeouts = { d_idle_s, std::max(d_idle_s, longest_hold_s) };
    }

    //! A lone packet leaves at once. A packet that closely follows another waits for more to pack.
    void note_packet()
    {
        d_timeouts = { packet_gap_s, since(d_last_input) < packet_gap_s ? packet_hold_s : 0 };
        d_last_input = clock::now();
        d_first_input = d_first_input.value_or(d_last_input);
        d_has_packets = true;
    }

    //! Counts output samples. `queued` is the number of earlier samples that are still unread.
    void note_output(std::size_t signal, std::size_t zeros, std::size_t queued)
    {
        d_air.update();
        d_air.at_least(queued);
        d_air.add(signal + zeros);
        d_zeros = signal > 0 ? zeros : d_zeros + zeros;
        if (signal > 0 && d_first_input)
            d_first_input = clock::now();
    }

    void note_end()
    {
        d_first_input.reset();
        d_has_packets = false;
    }

    bool may_begin(double queued_s) const
    {
        return !d_real_time || !waiting() || queued_s >= 2 * jitter_s;
    }

    //! True if the burst should end now. Call it when nothing can be sent without more input.
    bool should_end(bool on_air)
    {
        if (!d_first_input)
            return false;
        const bool paused = d_timeouts.pause_s > 0 && since(d_last_input) >= d_timeouts.pause_s;
        if (paused && !d_has_packets)
            return true;
        const bool overdue = paused || since(*d_first_input) >= d_timeouts.hold_s;
        // While earlier signal keeps the radio busy, waiting does not delay the data.
        return d_real_time ? (on_air || overdue) && air_runs_low() : overdue;
    }

    //! True if a radio would run out of signal within the safety margin.
    bool air_runs_low()
    {
        d_air.update();
        return d_air.least_s() - d_air.seconds(d_zeros) < d_margin_s;
    }

private:
    using clock = std::chrono::steady_clock;

    static double since(clock::time_point then)
    {
        return std::chrono::duration<double>(clock::now() - then).count();
    }

    //! The longest time by which a busy computer is expected to delay a thread.
    static constexpr double jitter_s = 0.025;
    static constexpr double longest_hold_s = 0.1;
    static constexpr double packet_gap_s = 0.002, packet_hold_s = 0.01;

    air_clock d_air;
    double d_idle_s, d_margin_s = jitter_s;
    bool d_real_time = false, d_has_packets = false;
    struct {
        double pause_s = 0, hold_s = 0; //!< Counted from the latest input, and from d_first_input.
    } d_timeouts;
    std::size_t d_zeros = 0; //!< The zeros sent since the last sample of signal.
    std::optional<clock::time_point> d_first_input; //!< When the unsent input began to wait.
    clock::time_point d_last_input;
};

} // namespace gr::aerocpm
