// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/air_format.h"

#include "util/random.h"

#include <zlib.h>

#include <algorithm>
#include <array>

namespace gr::aerocpm {
namespace {

constexpr std::uint8_t first_flag = 0x80, last_flag = 0x40, padded_flag = 0x20;
constexpr std::uint8_t padding_start = 0x80;

std::array<std::uint8_t, 4> bytes_of(std::uint32_t word)
{
    return { static_cast<std::uint8_t>(word),
             static_cast<std::uint8_t>(word >> 8),
             static_cast<std::uint8_t>(word >> 16),
             static_cast<std::uint8_t>(word >> 24) };
}

std::uint32_t word_at(const std::uint8_t* b)
{
    return b[0] | b[1] << 8U | b[2] << 16U | static_cast<std::uint32_t>(b[3]) << 24U;
}

} // namespace

std::vector<std::uint8_t> segment_header::pack() const
{
    std::vector<std::uint8_t> bytes;
    append_word(bytes,
                version | (ends_burst ? 1U : 0U) << 8U | static_cast<std::uint32_t>(frames) << 16U);
    append_word(bytes, coding_id);
    append_word(bytes, first_sequence);
    bytes.resize(header_bits / 8);
    seal(bytes, header_bits, 0);
    return bytes;
}

segment_header segment_header::unpack(span<const std::uint8_t> bytes)
{
    return { bytes[0],
             (bytes[1] & 1) != 0,
             static_cast<std::uint16_t>(word_at(bytes.data()) >> 16),
             word_at(&bytes[4]),
             word_at(&bytes[8]) };
}

std::vector<std::uint8_t>
pack_frame(const fragment& part, std::size_t info_bits, std::uint32_t sequence)
{
    const bool padded = part.payload.size() < frame_capacity(info_bits);
    std::vector<std::uint8_t> word(ceil_div(info_bits, 8));
    word[0] =
        (part.first ? first_flag : 0) | (part.last ? last_flag : 0) | (padded ? padded_flag : 0);
    std::copy(part.payload.begin(), part.payload.end(), word.begin() + 1);
    if (padded)
        word[1 + part.payload.size()] = padding_start;
    seal(word, info_bits, sequence);
    return word;
}

std::optional<fragment> unpack_frame(span<const std::uint8_t> bytes, std::size_t info_bits)
{
    const std::uint8_t flags = bytes[0];
    if ((flags & ~(first_flag | last_flag | padded_flag)) != 0)
        return {};
    const auto field = bytes.subspan(1, frame_capacity(info_bits));
    std::size_t length = field.size();
    if ((flags & padded_flag) != 0) {
        while (length > 1 && field[length - 1] == 0)
            --length;
        if (field[--length] != padding_start)
            return {};
    }
    return fragment{ { field.begin(), field.begin() + length },
                     (flags & first_flag) != 0,
                     (flags & last_flag) != 0 };
}

void seal(span<std::uint8_t> word, std::size_t info_bits, std::uint32_t sequence)
{
    const auto whole = word.first(info_bits / 8);
    const auto crc =
        bytes_of(crc32_of(whole.first(whole.size() - 4), crc32_of(bytes_of(sequence))));
    std::copy(crc.begin(), crc.end(), whole.end() - 4);
    splitmix64(sequence).scramble(whole);
    std::fill(whole.end(), word.end(), 0);
}

bool is_sealed(span<const std::uint8_t> word, std::size_t info_bits, std::uint32_t sequence)
{
    return (info_bits % 8 == 0 || word[info_bits / 8] == 0) &&
           ends_in_crc32(unseal(word, info_bits, sequence), crc32_of(bytes_of(sequence)));
}

std::vector<std::uint8_t>
unseal(span<const std::uint8_t> word, std::size_t info_bits, std::uint32_t sequence)
{
    std::vector<std::uint8_t> bytes(word.begin(), word.begin() + info_bits / 8);
    splitmix64(sequence).scramble(bytes);
    return bytes;
}

std::uint32_t crc32_of(span<const std::uint8_t> bytes, std::uint32_t so_far)
{
    return static_cast<std::uint32_t>(crc32_z(so_far, bytes.data(), bytes.size()));
}

bool ends_in_crc32(span<const std::uint8_t> bytes, std::uint32_t so_far)
{
    return crc32_of(bytes.first(bytes.size() - 4), so_far) == word_at(bytes.end() - 4);
}

void append_word(std::vector<std::uint8_t>& bytes, std::uint32_t word)
{
    for (const std::uint8_t byte : bytes_of(word))
        bytes.push_back(byte);
}

} // namespace gr::aerocpm
