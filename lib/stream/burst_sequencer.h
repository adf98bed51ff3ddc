// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/burst_pacer.h"
#include "stream/burst_piece.h"
#include "util/check.h"

namespace gr::aerocpm {

//! A place in the output that a radio must be told of.
struct burst_event {
    enum { first_sample, last_sample, known_length } kind;
    std::size_t offset;            //!< In samples, from the start of one generate() call's output.
    std::size_t burst_samples = 0; //!< Only for known_length.
};

/*! The burst state machine, for the framed and the serial transmitter.
 *
 *     silent -> lead_in -> sending -> tail -> silent
 *
 * The lead-in and the tail are zeros. A burst that becomes ready during the tail goes straight
 * back to sending, since the radio is still running.
 */
template <typename Transmitter>
class burst_sequencer
{
public:
    //! A stream's burst ends after `idle_s` seconds without input; 0 means never.
    template <typename Spec>
    burst_sequencer(const Spec& link, float amplitude, double idle_s)
        : d_transmitter(link, amplitude),
          d_pacer(link.sample_rate, in_range("idle_s", idle_s, 0, 3600)),
          d_has_idle_timeout(idle_s > 0)
    {
    }

    Transmitter& sender() { return d_transmitter; }

    void set_padding(int lead_in, int tail)
    {
        d_lead_in = in_range("lead_in", lead_in, 0, 1 << 26);
        d_tail = in_range("tail", tail, 0, 1 << 26);
    }
    void set_real_time(bool real_time) { d_real_time = real_time; }
    void keep_carrier()
    {
        d_transmitter.keep_carrier();
        d_continuous = true;
    }

    //! Applies the settings above, and takes the radio's queue to be empty.
    void start() { d_pacer.start(d_real_time.value_or(d_has_idle_timeout || padded()), d_lead_in); }

    void write(span<const std::uint8_t> bytes)
    {
        d_transmitter.write(bytes);
        d_pacer.note_input();
    }

    //! Throws std::invalid_argument if the packet is empty or too long, or the queue is full.
    void send_packet(span<const std::uint8_t> packet)
    {
        if (d_transmitter.queued_bytes() > (64 << 20))
            refuse("64 MiB are already waiting to be sent");
        d_transmitter.send_packet(packet);
        if (d_transmitter.packs() || d_transmitter.fills())
            d_pacer.note_packet();
        else
            d_pacer.note_end();
    }

    void end_input()
    {
        d_input_ended = true;
        end_burst();
    }

    //! Starts a new stream after end_input(). The rest of an interrupted burst gets a new lead-in.
    void restart()
    {
        d_input_ended = false;
        enter(state::silent);
    }

    //! True if generate() would send signal now.
    bool sendable() const
    {
        return d_transmitter.ready() &&
               (on_air() || d_transmitter.end_is_queued() || d_transmitter.fills() ||
                d_pacer.may_begin(d_transmitter.queued_s()));
    }

    //! True if more samples will follow even without more input.
    bool has_work() const { return d_transmitter.ready() || waits_for_clock() || d_zeros_left > 0; }

    //! Ends the burst, or releases fill, if the time for it has come. Returns true if there is
    //! nothing to do but wait. `had_input` says whether bytes came since the previous call.
    bool poll(bool had_input)
    {
        if (sendable() || !waits_for_clock())
            return false;
        if (!d_transmitter.fills() && d_pacer.should_end(on_air()))
            end_burst();
        else if (d_transmitter.fills() && !had_input && d_pacer.air_runs_low())
            d_transmitter.release();
        else
            return d_zeros_left == 0 && !had_input;
        return false;
    }

    /*! Writes the samples that are due into `out`, and returns their count.
     *
     * A radio starts on the first buffer that it gets. The lead-in therefore leaves together with
     * as much signal as fits, and a short tail together with the burst's end.
     *
     * \param spill   must be empty; takes one piece of signal if `out` is too small for it
     * \param unread  returns how many samples of earlier calls the consumer has yet to read
     */
    template <typename F>
    std::size_t generate(span<cfloat> out, std::vector<cfloat>& spill, const F& unread)
    {
        d_events.clear();
        if (!on_air() && sendable()) {
            if (d_state == state::silent)
                d_events.push_back({ burst_event::first_sample, 0 });
            enter(d_state == state::silent ? state::lead_in : state::sending);
        }
        std::size_t made = d_state == state::lead_in ? write_zeros(out, 0) : 0;
        const auto has_signal = [&] { return d_state == state::sending && d_transmitter.ready(); };
        while (has_signal() && made + d_transmitter.largest_piece() <= out.size())
            made += note_piece(d_transmitter.generate(out.data() + made), made);
        if (made == 0 && has_signal())
            note_piece(append_piece(d_transmitter, spill), 0);

        // A long tail leaves in short chunks, so that the next burst can cut it off.
        constexpr std::size_t tail_chunk = 1 << 15;
        const std::size_t tail =
            d_state == state::tail && spill.empty() && !sendable()
                ? write_zeros(out.first(std::min(out.size(), made + tail_chunk)), made)
                : 0;
        d_pacer.note_output(made + spill.size(), tail, unread());
        return made + tail;
    }

    //! The events in the output of the latest generate(), in order.
    const std::vector<burst_event>& events() const { return d_events; }

private:
    enum class state { silent, lead_in, sending, tail };

    void enter(state next)
    {
        d_state = next;
        d_zeros_left = next == state::lead_in ? d_lead_in : next == state::tail ? d_tail : 0;
    }

    bool on_air() const { return d_state == state::lead_in || d_state == state::sending; }
    bool padded() const { return d_lead_in > 0 || d_tail > 0; }

    //! True if the passing of time alone may make a burst or a segment leave.
    bool waits_for_clock() const
    {
        if (!d_transmitter.fills())
            return d_pacer.waiting();
        return d_transmitter.holds_segment() && !d_input_ended &&
               (d_continuous || d_pacer.waiting());
    }

    void end_burst()
    {
        d_transmitter.end_burst();
        d_pacer.note_end();
    }

    //! Writes zeros of the lead-in or the tail from `offset` on, and returns their count.
    std::size_t write_zeros(span<cfloat> out, std::size_t offset)
    {
        const std::size_t count = std::min(d_zeros_left, out.size() - offset);
        std::fill_n(out.data() + offset, count, cfloat());
        d_zeros_left -= count;
        leave_padding_if_done(offset + count);
        return count;
    }

    //! Notes a piece of signal that starts at `offset` in the output, and returns its length.
    std::size_t note_piece(const burst_piece& piece, std::size_t offset)
    {
        if (piece.burst_samples > 0 && !padded())
            d_events.push_back({ burst_event::known_length, offset, piece.burst_samples });
        if (piece.ends_burst) {
            enter(state::tail);
            leave_padding_if_done(offset + piece.samples);
        }
        return piece.samples;
    }

    void leave_padding_if_done(std::size_t output_end)
    {
        if (d_zeros_left > 0)
            return;
        if (d_state == state::tail)
            d_events.push_back({ burst_event::last_sample, output_end - 1 });
        enter(d_state == state::tail ? state::silent : state::sending);
    }

    Transmitter d_transmitter;
    burst_pacer d_pacer;
    std::optional<bool> d_real_time;
    bool d_has_idle_timeout, d_continuous = false, d_input_ended = false;
    std::size_t d_lead_in = 0, d_tail = 0; //!< In samples.
    state d_state = state::silent;
    std::size_t d_zeros_left = 0;
    std::vector<burst_event> d_events;
};

} // namespace gr::aerocpm
