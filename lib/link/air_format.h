// SPDX-License-Identifier: GPL-3.0-or-later
//
// The bytes of version 1 of the air format, as docs/air-format.md specifies it. Recordings
// depend on every constant here and in air_geometry.
#pragma once

#include "util/burst_piece.h"
#include "util/span.h"

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::aerocpm {

constexpr std::uint8_t air_format_version = 1;
constexpr std::size_t header_bits = 128;

struct segment_header {
    std::uint8_t version = air_format_version;
    bool ends_burst = false;
    std::uint16_t frames = 0;
    std::uint32_t coding_id = 0;
    std::uint32_t first_sequence = 0;

    std::vector<std::uint8_t> pack() const;
    //! From the bytes of unseal() with sequence number 0.
    static segment_header unpack(span<const std::uint8_t> bytes);
};

//! A frame's share of a packet.
struct fragment {
    std::vector<std::uint8_t> payload;
    bool first = true, last = true;
};

//! The payload bytes that a frame can carry.
constexpr std::size_t frame_capacity(std::size_t info_bits) { return info_bits / 8 - 5; }

std::vector<std::uint8_t>
pack_frame(const fragment& part, std::size_t info_bits, std::uint32_t sequence);
//! From the bytes of unseal(). Empty if they break the format.
std::optional<fragment> unpack_frame(span<const std::uint8_t> bytes, std::size_t info_bits);

//! Writes the CRC into the last four whole bytes, whitens, and clears any bits left over.
void seal(span<std::uint8_t> word, std::size_t info_bits, std::uint32_t sequence);
bool is_sealed(span<const std::uint8_t> word, std::size_t info_bits, std::uint32_t sequence);
//! The word's whole bytes, no longer whitened.
std::vector<std::uint8_t>
unseal(span<const std::uint8_t> word, std::size_t info_bits, std::uint32_t sequence);

//! The CRC-32 of IEEE 802.3.
std::uint32_t crc32_of(span<const std::uint8_t> bytes, std::uint32_t so_far = 0);
//! Whether the last four bytes are the CRC-32 of the others, least significant byte first.
bool ends_in_crc32(span<const std::uint8_t> bytes, std::uint32_t so_far = 0);
void append_word(std::vector<std::uint8_t>& bytes, std::uint32_t word);

} // namespace gr::aerocpm
