// SPDX-License-Identifier: GPL-3.0-or-later
//
// Version 1 of the air format, as docs/air-format.md specifies it. Recordings depend on
// every constant here.
//
//   burst   = pilot, segment, segment, ...
//   segment = mark, header block, pilot, slot, slot, ...
//   slot    = one to four data blocks, pilot
#pragma once

#include "sync/block_layout.h"

#include <cstdint>
#include <optional>

namespace gr::aerocpm {

constexpr std::uint8_t air_format_version = 1;
constexpr std::size_t blocks_per_slot = 4;
constexpr std::size_t header_symbols = 1024;

//! The sizes that follow from the sample rate and the delay to cover.
struct air_geometry : block_layout {
    explicit air_geometry(const link_spec& spec);

    double sample_rate;

    std::size_t data_symbols() const { return 4 * pilot_symbols; }
    std::size_t blocks_for(std::size_t symbols) const { return ceil_div(symbols, data_symbols()); }

    //! From one pilot or mark to the next, over this many blocks of this size.
    std::size_t slot_samples(std::size_t blocks, std::size_t symbols) const
    {
        return blocks * period(symbols) + pilot_period();
    }
    std::size_t full_slot_samples() const { return slot_samples(blocks_per_slot, data_symbols()); }
    std::size_t segment_samples(std::size_t symbols) const;

    //! How many codewords of this length the transmitter puts in a full segment.
    std::size_t frames_per_segment(std::size_t codeword_symbols) const;
    std::size_t burst_samples(std::size_t frames, std::size_t codeword_symbols) const;
};

struct segment_header {
    std::uint8_t version = air_format_version;
    bool ends_burst = false;
    std::uint16_t frames = 0;
    std::uint32_t coding_id = 0;
    std::uint32_t first_sequence = 0;

    static coding_spec coding();
    std::vector<std::uint8_t> pack() const;
    //! From the bytes of unseal() with sequence number 0.
    static segment_header unpack(span<const std::uint8_t> bytes);
};

//! A frame's share of a packet.
struct fragment {
    std::vector<std::uint8_t> payload;
    bool first = true, last = true;
};

constexpr std::size_t max_packet_bytes = 1 << 20;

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
