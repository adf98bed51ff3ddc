// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pcm/line_code.h"
#include "serial/common/phase_interpolator.h"
#include "serial/common/stream_waveform.h"
#include "stream/burst_piece.h"
#include "util/check.h"

#include <deque>

namespace gr::aerocpm {

/*! Turns bytes into bursts of an unframed waveform, at any number of samples per bit.
 *
 * A burst lasts exactly as long as its bits, so it starts and ends within their pulses. A code's
 * framer may pad the bits. The members match the framed transmitter's, so one block serves both.
 */
class bit_transmitter
{
public:
    bit_transmitter(const unframed_spec& spec, float amplitude);

    static void pack_packets() { refuse("packing needs a profile with frames"); }
    static void keep_carrier() { refuse("a continuous carrier needs a profile with frames"); }
    static bool packs() { return false; }
    static bool fills() { return false; }
    static bool holds_segment() { return false; }
    static void release() {}

    void write(span<const std::uint8_t> bytes);
    void end_burst();
    void send_packet(span<const std::uint8_t> bytes);

    //! Counts the bytes after line coding and framing.
    std::size_t queued_bytes() const { return d_queued; }
    double queued_s() const
    {
        return 8 * static_cast<double>(d_queued) / (d_shape.symbol_rate * d_shape.bits);
    }
    bool end_is_queued() const { return !d_bursts.empty() && d_bursts[0].ended; }
    static std::uint64_t frames_sent() { return 0; }

    bool ready() const;
    static std::size_t largest_piece() { return 4096; }
    burst_piece generate(cfloat* out);

private:
    //! A burst's bytes after line coding and framing.
    struct burst {
        std::vector<std::uint8_t> bytes;
        std::size_t taken = 0;
        bool ended = false;

        std::size_t left() const { return bytes.size() - taken; }
    };

    waveform d_shape;
    bool d_invert;
    float d_amplitude;
    line_coder d_line;
    std::unique_ptr<stream_framer> d_framer;
    std::vector<std::uint8_t> d_scratch;
    std::deque<burst> d_bursts;
    std::size_t d_queued = 0;

    // The state of the burst that is being sent.
    phase_interpolator d_modulator;
    std::uint64_t d_bytes_taken = 0;
    bool d_has_tail = false;
};

} // namespace gr::aerocpm
