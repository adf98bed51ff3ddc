// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pcm/frame_finder.h"

#include <array>
#include <optional>

namespace gr::aerocpm {

/*! Writes the packets of an IRIG 106 Chapter 10 recording with one PCM channel.
 *
 * The setup record comes before the first data, and each whole second has a time packet. Times are
 * in ticks of 100 ns since 1970. A time before 1973 is written without a date.
 */
class chapter10_writer
{
public:
    static constexpr std::int64_t ticks_a_second = 10'000'000, first_dated_second = 100'000'000;
    static constexpr unsigned time_channel = 1, pcm_channel = 2;

    //! Data packets are at most `packet_bytes` long, unless a single frame needs more.
    chapter10_writer(std::string tmats, std::size_t packet_bytes, double bit_rate);

    //! The most bits in a throughput-mode packet: whole 32-bit words, and up to 100 ms.
    std::size_t packet_bits() const { return d_packet_bits; }
    //! Writes a throughput-mode packet of bits, given one to a byte, zero-padded to a whole word.
    void
    write_bits(span<const std::uint8_t> bits, std::int64_t time, std::vector<std::uint8_t>& out);

    //! Adds a frame to a packet in packed mode.
    void add_frame(const pcm_frame& frame, std::int64_t time, std::vector<std::uint8_t>& out);
    void flush_frames(std::vector<std::uint8_t>& out);

    //! Writes the setup record and starts the relative time counter, on the first call only.
    void begin(std::int64_t time, std::vector<std::uint8_t>& out);
    //! Whether pass_time() would write anything.
    bool is_due(std::int64_t time) const { return !d_latest || time >= d_next_second; }
    //! Writes the time packets up to `time`. Data from shortly before `time` may still follow.
    void pass_time(std::int64_t time, std::vector<std::uint8_t>& out);

    //! The next data begins a new recording.
    void restart();

private:
    std::uint64_t counter_at(std::int64_t time) const;
    void keep_time(std::int64_t time, std::vector<std::uint8_t>& out);
    void write_time(std::int64_t time, std::vector<std::uint8_t>& out);
    void write_packet(unsigned channel,
                      std::int64_t time,
                      std::vector<std::uint8_t>& body,
                      std::vector<std::uint8_t>& out);

    std::string d_tmats;
    std::size_t d_body_bytes, d_packet_bits;
    std::optional<std::int64_t> d_latest; //!< The time of the latest data.
    //! The times of counter zero and of the next time packet.
    std::int64_t d_origin = 0, d_next_second = 0;
    std::array<std::uint8_t, 3> d_sequence{};
    std::vector<std::uint8_t> d_frames;
    std::int64_t d_frames_time = 0;
};

} // namespace gr::aerocpm
