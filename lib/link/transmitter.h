// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/air_format.h"
#include "link/air_geometry.h"
#include "link/codec.h"

#include <deque>

namespace gr::aerocpm {

//! Bytes to bursts of IQ samples. It works a slot at a time, when asked for one.
class transmitter
{
public:
    //! `amplitude` is the rms of the samples.
    transmitter(const link_spec& spec, float amplitude);

    //! Adds to a stream of bytes. Each frame of it is a packet of its own.
    void write(span<const std::uint8_t> bytes);
    //! Lets all that was written leave, and ends the burst there.
    void end_burst();
    //! Sends one packet of 1 to max_packet_bytes bytes, and ends the burst there.
    void send_packet(span<const std::uint8_t> bytes);

    std::size_t queued_bytes() const { return d_queue.size() * frame_bytes(); }
    //! About how long the queue would last on the air.
    double queued_s() const
    {
        return static_cast<double>(burst_samples(d_queue.size())) / d_geometry.sample_rate;
    }
    bool end_is_queued() const { return d_queued_ends > 0; }
    std::size_t frame_bytes() const { return frame_capacity(d_codec.info_bits()); }
    std::size_t burst_samples(std::size_t frames) const
    {
        return d_geometry.burst_samples(frames, d_codec.symbols());
    }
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
    struct queued_frame {
        fragment part;
        bool ends_burst = false;
    };

    cfloat* start_segment(cfloat* out);
    //! Makes sure that d_symbols holds this many.
    void encode_until(std::size_t count);
    cfloat* write_slot(std::size_t count, cfloat* out);

    air_geometry d_geometry;
    codec d_codec, d_header_codec;
    std::size_t d_segment_frames;
    carrier::modulator d_data_modulator, d_header_modulator;
    cyclic_prefix d_prefix;
    std::vector<cfloat> d_pilot, d_mark;

    std::vector<std::uint8_t> d_partial; //!< stream bytes that do not fill a frame yet
    std::deque<queued_frame> d_queue;
    std::size_t d_queued_ends = 0;
    std::uint64_t d_frames_sent = 0;
    bool d_in_burst = false, d_last_segment = false;
    std::size_t d_frames_left = 0, d_symbols_left = 0; //!< of the current segment
    std::vector<cfloat> d_symbols;
    std::size_t d_symbols_held = 0;
};

} // namespace gr::aerocpm
