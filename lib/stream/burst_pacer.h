// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/air_clock.h"

#include <optional>

namespace gr::aerocpm {

/*! Decides when a burst begins and ends, or gets fill, however unevenly its bytes or packets come.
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
    void start(bool real_time, std::size_t lead_in)
    {
        d_air.reset();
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
        d_patience = { d_idle_s, std::max(d_idle_s, longest_hold_s) };
    }

    //! A packet that follows another closely is one of a crowd, and waits for the rest.
    void note_packet()
    {
        d_patience = { packet_gap_s, since(d_last_input) < packet_gap_s ? packet_hold_s : 0 };
        d_last_input = clock::now();
        d_first_input = d_first_input.value_or(d_last_input);
        d_has_packets = true;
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

    void note_end()
    {
        d_first_input.reset();
        d_has_packets = false;
    }

    bool may_begin(double queued_s) const
    {
        return !d_real_time || !waiting() || queued_s >= 2 * jitter_s;
    }

    //! Call it when there is no input, and nothing to send without more.
    bool should_end(bool on_air)
    {
        if (!d_first_input)
            return false;
        const bool paused = d_patience.pause_s > 0 && since(d_last_input) >= d_patience.pause_s;
        if (paused && !d_has_packets)
            return true;
        const bool overdue = paused || since(*d_first_input) >= d_patience.hold_s;
        // While earlier signal keeps a radio busy, the bytes lose nothing by waiting.
        return d_real_time ? (on_air || overdue) && air_runs_low() : overdue;
    }

    //! Whether the signal so far will soon have been sent, by a radio or as if by one.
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

    //! How late a busy computer may run a thread.
    static constexpr double jitter_s = 0.025;
    static constexpr double longest_hold_s = 0.1;
    static constexpr double packet_gap_s = 0.002, packet_hold_s = 0.01;

    air_clock d_air;
    double d_idle_s, d_margin_s = jitter_s;
    bool d_real_time = false, d_has_packets = false;
    struct {
        double pause_s = 0, hold_s = 0; //!< after the last input, and after the first
    } d_patience;
    std::size_t d_zeros = 0;                        //!< since the last sample of signal
    std::optional<clock::time_point> d_first_input; //!< of the bytes that have not left
    clock::time_point d_last_input;
};

} // namespace gr::aerocpm
