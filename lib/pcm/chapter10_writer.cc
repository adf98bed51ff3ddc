// SPDX-License-Identifier: GPL-3.0-or-later
#include "pcm/chapter10_writer.h"

#include "pcm/bit_packer.h"
#include "util/check.h"

#include <ctime>

namespace gr::aerocpm {
namespace {

using bytes = std::vector<std::uint8_t>;

constexpr std::size_t header_bytes = 24, word_bytes = 4, longest_packet = 524'288;
constexpr std::size_t frame_header_bytes = 10;
constexpr unsigned setup_channel = 0;
constexpr std::array<std::uint8_t, 3> data_types{ 0x01, 0x11, 0x09 }; // Indexed by channel.
constexpr unsigned version_106_07 = 3, edition_106_07 = 7, checksum_32 = 3;

// Channel-specific words, and a frame's status.
constexpr std::uint32_t throughput_mode = 0x00100000, packed_mode = 0x7F080000;
constexpr std::uint32_t own_clock = 0x30, leap_year = 0x100, has_date = 0x200;
constexpr unsigned frame_lock = 0xF000, frame_check = 0xB000;

constexpr double longest_packet_s = 0.1;
//! Time packets continue through a gap of up to this length.
constexpr std::int64_t longest_filled_gap_s = 3600;

void put(std::uint64_t value, std::size_t size, bytes& out)
{
    for (; size > 0; --size, value >>= 8U)
        out.push_back(static_cast<std::uint8_t>(value));
}

//! Sums the data as little-endian words of `size` bytes.
std::uint64_t sum_of(span<const std::uint8_t> data, std::size_t size)
{
    std::uint64_t sum = 0;
    for (std::size_t i = 0; i < data.size(); ++i)
        sum += std::uint64_t{ data[i] } << 8 * (i & (size - 1));
    return sum;
}

//! Appends 16-bit words, each with its earliest bit on top and its low byte stored first.
void put_words(span<const std::uint8_t> data, bytes& out)
{
    for (std::size_t i = 0; i < data.size(); i += 2) {
        out.push_back(i + 1 < data.size() ? data[i + 1] : 0);
        out.push_back(data[i]);
    }
}

std::int64_t second_of(std::int64_t time)
{
    return time / chapter10_writer::ticks_a_second * chapter10_writer::ticks_a_second;
}

unsigned bcd(int number)
{
    return static_cast<unsigned>(number / 1000 % 10 << 12 | number / 100 % 10 << 8 |
                                 number / 10 % 10 << 4 | number % 10);
}

} // namespace

chapter10_writer::chapter10_writer(std::string tmats, std::size_t packet_bytes, double bit_rate)
    : d_tmats(std::move(tmats)),
      d_body_bytes((in_range("packet_bytes", packet_bytes, 64, longest_packet) - header_bytes) /
                       word_bytes * word_bytes -
                   word_bytes),
      d_packet_bits(std::clamp<std::size_t>(
          static_cast<std::size_t>(in_range("bit_rate", bit_rate, 1, 1e9) * longest_packet_s) / 32 *
              32,
          32,
          8 * (d_body_bytes - word_bytes)))
{
}

void chapter10_writer::restart()
{
    d_latest.reset();
    d_sequence = {};
}

std::uint64_t chapter10_writer::counter_at(std::int64_t time) const
{
    return static_cast<std::uint64_t>(time - d_origin) & ((1ULL << 48U) - 1);
}

//! Writes a packet and clears `body`. As in other recorders, the setup record has no data checksum.
void chapter10_writer::write_packet(unsigned channel, std::int64_t time, bytes& body, bytes& out)
{
    const std::size_t length = body.size();
    const bool checked = channel != setup_channel;
    body.resize(ceil_div(length, word_bytes) * word_bytes);
    if (checked)
        put(sum_of(body, word_bytes), word_bytes, body);
    const std::size_t start = out.size();
    put(0xEB25, 2, out);
    put(channel, 2, out);
    put(header_bytes + body.size(), 4, out);
    put(length, 4, out);
    put(version_106_07, 1, out);
    put(d_sequence[channel]++, 1, out);
    put(checked ? checksum_32 : 0, 1, out);
    put(data_types[channel], 1, out);
    put(counter_at(time), 6, out);
    put(sum_of({ &out[start], header_bytes - 2 }, 2), 2, out);
    out.insert(out.end(), body.begin(), body.end());
    body.clear();
}

void chapter10_writer::write_time(std::int64_t time, bytes& out)
{
    const std::time_t seconds = time / ticks_a_second;
    std::tm utc{};
    gmtime_r(&seconds, &utc);
    const int year = utc.tm_year + 1900;
    const bool dated = seconds >= first_dated_second;
    const bool leaps = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    bytes body;
    put(own_clock | (leaps ? leap_year : 0) | (dated ? has_date : 0), 4, body);
    put(bcd(100 * utc.tm_sec), 2, body);
    put(bcd(100 * utc.tm_hour + utc.tm_min), 2, body);
    put(bcd(dated ? 100 * (utc.tm_mon + 1) + utc.tm_mday : utc.tm_yday + 1), 2, body);
    if (dated)
        put(bcd(year), 2, body);
    write_packet(time_channel, time, body, out);
}

void chapter10_writer::begin(std::int64_t time, bytes& out)
{
    if (d_latest)
        return;
    d_latest = d_origin = d_next_second = second_of(time);
    bytes body;
    put(edition_106_07, 4, body);
    std::copy(d_tmats.begin(), d_tmats.end(), std::back_inserter(body));
    write_packet(setup_channel, d_origin, body, out);
}

void chapter10_writer::pass_time(std::int64_t time, bytes& out)
{
    if (second_of(time) > d_next_second + longest_filled_gap_s * ticks_a_second)
        d_next_second = second_of(time);
    for (; d_next_second <= time; d_next_second += ticks_a_second)
        write_time(d_next_second, out);
}

//! Writes the packets that must precede data at `time`. If time steps back, the relative time
//! counter still goes forward.
void chapter10_writer::keep_time(std::int64_t time, bytes& out)
{
    begin(time, out);
    if (const std::int64_t latest = d_latest.value_or(time); time < latest) {
        d_origin -= std::max(latest, d_next_second - ticks_a_second) + 1 - second_of(time);
        d_next_second = second_of(time);
    }
    d_latest = time;
    pass_time(time, out);
}

void chapter10_writer::write_bits(span<const std::uint8_t> bits, std::int64_t time, bytes& out)
{
    keep_time(time, out);
    bytes packed;
    append_packed(bits, packed);
    bytes body;
    put(throughput_mode, 4, body);
    put_words(packed, body);
    write_packet(pcm_channel, time, body, out);
}

void chapter10_writer::add_frame(const pcm_frame& frame, std::int64_t time, bytes& out)
{
    const auto later = static_cast<double>(time - d_frames_time) / ticks_a_second;
    if (d_frames.size() + frame_header_bytes + frame.bytes.size() + 1 > d_body_bytes ||
        later >= longest_packet_s || time < d_latest || time >= d_next_second)
        flush_frames(out);
    keep_time(time, out);
    if (d_frames.empty()) {
        put(packed_mode, 4, d_frames);
        d_frames_time = time;
    }
    put(counter_at(time), 8, d_frames);
    put(frame.flywheel || frame.damaged ? frame_check : frame_lock, 2, d_frames);
    put_words(frame.bytes, d_frames);
}

void chapter10_writer::flush_frames(bytes& out)
{
    if (!d_frames.empty())
        write_packet(pcm_channel, d_frames_time, d_frames, out);
}

} // namespace gr::aerocpm
