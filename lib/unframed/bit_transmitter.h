// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/waveform.h"
#include "util/burst_piece.h"
#include "util/check.h"

#include <deque>

namespace gr::aerocpm {

/*! Bytes to bursts of an unframed waveform, at any number of samples a bit.
 *
 * A burst lasts exactly as long as its bits, so it starts and ends within their pulses. Its
 * members are those of the framed transmitter.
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
    struct burst {
        std::deque<std::uint8_t> bytes;
        bool ended = false;
    };

    void add_symbol(int label);
    //! Makes sure that d_turns has this many symbols, if the burst has them or has ended.
    bool load(std::size_t count);
    double time_of(std::uint64_t sample) const
    {
        return (static_cast<double>(sample) + 0.5) / d_shape.symbol_samples;
    }

    waveform d_shape;
    bool d_randomise, d_invert;
    float d_amplitude;
    std::size_t d_window;       //!< symbols whose pulses touch a sample
    std::vector<float> d_table; //!< for each step of time within a symbol, q for each of those
    std::deque<burst> d_bursts;
    std::size_t d_queued = 0;

    // Of the burst that is being sent.
    randomiser d_randomiser;
    std::vector<float> d_turns; //!< h times the level, from symbol d_first - reach on
    std::uint64_t d_first = 0, d_symbols = 0, d_sample = 0;
    double d_phase = 0; //!< what the symbols before those have left, in turns
    std::vector<float> d_radians;
};

} // namespace gr::aerocpm
