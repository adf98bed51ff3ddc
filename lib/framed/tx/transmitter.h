// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/format/segment_planner.h"
#include "framed/tx/frame_queue.h"
#include "framed/tx/time_interleaver.h"

#include <deque>

namespace gr::aerocpm {

//! Turns bytes into bursts of IQ samples, one slot for each call of generate().
class transmitter
{
public:
    //! `amplitude` is the rms of the samples.
    transmitter(const link_spec& spec, float amplitude);

    //! Lets packets share frames and bursts. Call it before the first byte.
    void pack_packets() { d_packs = true; }
    //! Keeps the burst going with fill until end_burst(). Call it before the first byte.
    void keep_carrier() { d_planner.keep_carrier(); }

    //! Overwrites the start of every frame's payload with `pattern`, for a link test.
    void set_test_pattern(std::vector<std::uint8_t> pattern) { d_pattern = std::move(pattern); }

    //! Makes a codec for set_coding(). Throws std::invalid_argument if the link cannot carry it.
    static std::shared_ptr<codec> make_codec(const link_spec& spec);
    /*! Changes the coding at the next segment, also for the data that is already queued.
     *
     * A burst whose length was announced is first sent to its end. An interleaved burst is flushed
     * and ended after the packet that is being sent.
     */
    void set_coding(std::shared_ptr<codec> coding);

    bool packs() const { return d_packs; }
    //! True if the transmitter can send fill when it has no data. The caller then answers a pause
    //! in the input with release() instead of end_burst().
    bool fills() const { return d_planner.keeps_carrier() || d_interleaver; }

    //! Appends bytes of a plain stream. Each frame of a stream is sent as a packet of its own.
    void write(span<const std::uint8_t> bytes) { d_queue.write(bytes); }
    //! Queues a packet of 1 to max_packet_bytes bytes, as its own burst unless packs() or fills().
    void send_packet(span<const std::uint8_t> bytes);
    //! Ends the burst after the data that has been written so far.
    void end_burst();

    //! True if a segment is waiting for more data or for release().
    bool holds_segment() const;
    //! Lets the waiting segment leave, completed with fill.
    void release();

    std::size_t queued_bytes() const { return d_queue.size() * frame_bytes(); }
    //! The approximate air time of the queued frames, in seconds.
    double queued_s() const { return static_cast<double>(d_queue.size()) * d_frame_s; }
    bool end_is_queued() const { return !d_ends.empty(); }
    std::size_t frame_bytes() const { return frame_capacity(d_codec->info_bits()); }
    std::size_t burst_samples(std::size_t frames) const;
    std::uint64_t frames_sent() const { return d_frames_sent; }

    //! True if generate() may be called. A segment can start only when its length is known.
    bool ready() const;
    std::size_t largest_piece() const
    {
        return d_geometry.pilot_period() +
               d_geometry.segment_samples(d_geometry.data->slot_symbols()) + d_geometry.ramp;
    }
    //! Writes the next slot, with any preamble before it. `out` must hold largest_piece() samples.
    burst_piece generate(cfloat* out);

private:
    //! The number of queued frames, counting only to the burst's end if one is queued.
    std::size_t frames_waiting() const
    {
        return d_ends.empty() ? d_queue.size() : d_ends.front() - d_frames_sent;
    }
    void fit_to_coding();
    void change_coding_if_due();
    cfloat* start_segment(cfloat* out);
    //! encode_row() and encode_filler() append to d_symbols.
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
    double d_shift;     //!< The centre of the user's subcarriers, in turns per sample.
    double d_turns = 0; //!< That frequency's phase at the next sample.

    frame_queue d_queue;
    std::deque<std::uint64_t> d_ends; //!< The values of d_frames_sent at which bursts end.
    std::uint64_t d_frames_sent = 0, d_fillers_sent = 0;
    bool d_packs = false, d_in_burst = false, d_released = false;
    //! True if this burst's length is settled, so the coding must wait.
    bool d_end_is_fixed = false;
    bool d_resumes = false; //!< True if a continuous carrier goes on after this burst.
    std::vector<std::uint8_t> d_pattern;

    segment_header d_header; //!< The header of the current segment.
    std::size_t d_row = 0, d_symbols_left = 0;
    std::vector<cfloat> d_codeword, d_symbols;
    std::size_t d_symbols_held = 0;
};

} // namespace gr::aerocpm
