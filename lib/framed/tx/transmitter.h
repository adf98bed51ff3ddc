// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/format/segment_planner.h"
#include "framed/tx/frame_queue.h"
#include "framed/tx/time_interleaver.h"

#include <deque>

namespace gr::aerocpm {

//! Bytes to bursts of IQ samples. It works a slot at a time, when asked for one.
class transmitter
{
public:
    //! `amplitude` is the rms of the samples.
    transmitter(const link_spec& spec, float amplitude);

    // Before the first byte:
    //! Packets share frames and bursts.
    void pack_packets() { d_packs = true; }
    //! Only end_burst() ends a burst.
    void keep_carrier() { d_planner.keep_carrier(); }

    //! For the link test: every frame carries the start of this, in place of its own bytes.
    void set_test_pattern(std::vector<std::uint8_t> pattern) { d_pattern = std::move(pattern); }

    //! For set_coding(). Throws std::invalid_argument if the link cannot carry its coding.
    static std::shared_ptr<codec> make_codec(const link_spec& spec);
    /*! Changes the coding at the next segment, for the data that is waiting too.
     *
     * A burst whose length was announced is sent to its end first. An interleaved one is flushed
     * and ended, as soon as the packet that is leaving allows.
     */
    void set_coding(std::shared_ptr<codec> coding);

    bool packs() const { return d_packs; }
    //! Whether it can go on without data, by sending fill. If so, release() takes the place of
    //! end_burst() when the input pauses.
    bool fills() const { return d_planner.keeps_carrier() || d_interleaver; }

    //! Adds to a stream of bytes. Each frame of it is a packet of its own.
    void write(span<const std::uint8_t> bytes);
    //! Sends a packet of 1 to max_packet_bytes bytes. Unless it packs or fills, the burst ends
    //! there.
    void send_packet(span<const std::uint8_t> bytes);
    //! Lets all that was written leave, and ends the burst there.
    void end_burst();

    //! Whether there is a segment to send that waits for more data or for release().
    bool holds_segment() const;
    //! Lets that segment leave, with fill in place of the data that it lacks.
    void release();

    std::size_t queued_bytes() const { return d_queue.size() * frame_bytes(); }
    //! About how long the queue would last on the air.
    double queued_s() const { return static_cast<double>(d_queue.size()) * d_frame_s; }
    bool end_is_queued() const { return !d_ends.empty(); }
    std::size_t frame_bytes() const { return frame_capacity(d_codec->info_bits()); }
    std::size_t burst_samples(std::size_t frames) const;
    std::uint64_t frames_sent() const { return d_frames_sent; }

    //! Whether generate() has something to give. A header must know its segment's length.
    bool ready() const;
    std::size_t largest_piece() const
    {
        return d_geometry.pilot_period() +
               d_geometry.segment_samples(d_geometry.data->slot_symbols()) + d_geometry.ramp;
    }
    //! `out` must have room for the largest piece.
    burst_piece generate(cfloat* out);

private:
    //! Those up to the burst's end, if that is known.
    std::size_t frames_waiting() const
    {
        return d_ends.empty() ? d_queue.size() : d_ends.front() - d_frames_sent;
    }
    void fit_to_coding();
    void change_coding_if_due();
    cfloat* start_segment(cfloat* out);
    //! These two append to d_symbols.
    void encode_row();
    void encode_filler();
    cfloat* write_slot(std::size_t count, cfloat* out);

    link_spec d_spec;
    air_geometry d_geometry;
    std::shared_ptr<codec> d_codec, d_next_codec;
    codec d_header_codec;
    segment_planner d_planner;
    std::optional<time_interleaver> d_interleaver;
    double d_frame_s = 0;
    carrier::modulator d_data_modulator, d_header_modulator;
    cyclic_prefix d_prefix;
    std::vector<cfloat> d_pilot, d_mark;

    frame_queue d_queue;
    std::deque<std::uint64_t> d_ends; //!< a burst ends when this many frames have been sent
    std::uint64_t d_frames_sent = 0, d_fillers_sent = 0;
    bool d_packs = false, d_in_burst = false, d_released = false;
    bool d_end_is_fixed = false; //!< of this burst, so its frames cannot be cut again
    bool d_resumes = false;      //!< a continuous carrier goes on after this burst
    std::vector<std::uint8_t> d_pattern;

    segment_header d_header; //!< of the current segment
    std::size_t d_row = 0, d_symbols_left = 0;
    std::vector<cfloat> d_codeword, d_symbols;
    std::size_t d_symbols_held = 0;
};

} // namespace gr::aerocpm
