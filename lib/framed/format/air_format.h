// SPDX-License-Identifier: GPL-3.0-or-later
//
// The bytes of the air format, as docs/air-format.md specifies it. Recordings depend on every
// constant here, in air_geometry and in segment_layout.
#pragma once

#include "stream/burst_piece.h"
#include "util/span.h"

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::aerocpm {

constexpr std::uint8_t latest_air_format = 2;
constexpr std::size_t header_bits = 128;

//! How a burst is interleaved in time.
struct interleaving {
    std::uint8_t slots = 0; //!< of a full segment: 1 to 64, or 0 if it is not interleaved
    std::uint8_t depth_code = 0;

    //! How many rows after its own a codeword's last piece may come.
    std::size_t depth() const
    {
        return slots == 0 ? 0 : (std::size_t{ 16U + (depth_code & 15U) } << (depth_code >> 4)) >> 4;
    }
    explicit operator bool() const { return slots > 0; }
    bool operator==(const interleaving& other) const
    {
        return slots == other.slots && depth_code == other.depth_code;
    }
};

struct segment_header {
    std::uint8_t version = latest_air_format;
    bool ends_burst = false;
    bool may_idle = false;    //!< no more frames were waiting
    std::uint16_t frames = 0; //!< that carry data
    std::uint32_t coding_id = 0;
    std::uint32_t first_sequence = 0;

    // With time interleaving. The coding id then has only its low 16 bits.
    interleaving spread;
    std::uint16_t number = 0;    //!< of the segment in its burst
    std::uint16_t last_rows = 0; //!< of a segment that ends the burst

    std::uint32_t coding_id_mask() const { return spread ? 0xFFFF : 0xFFFFFFFF; }
    //! What the codeword in that row of the segment is sealed with.
    std::uint32_t seed_of(std::size_t row) const
    {
        return (spread ? number * 1024U : first_sequence) + static_cast<std::uint32_t>(row);
    }

    std::vector<std::uint8_t> pack() const;
    //! From the bytes of unseal() with seed 0.
    static segment_header unpack(span<const std::uint8_t> bytes);
};

//! A frame's share of one packet, or of several in a row. Fill has no payload.
struct fragment {
    std::vector<std::uint8_t> payload;
    bool first = true, last = true;    //!< the payload begins a packet; it ends one
    std::vector<std::uint16_t> cuts{}; //!< where one packet ends in it and the next begins
    bool fill = false;

    //! Calls visit(bytes, first, last) for the share of each packet.
    template <typename F>
    void for_each_chunk(const F& visit) const
    {
        for (std::size_t i = 0, start = 0; i <= cuts.size(); ++i) {
            const std::size_t stop = i < cuts.size() ? cuts[i] : payload.size();
            visit(span<const std::uint8_t>(payload).subspan(start, stop - start),
                  first || i > 0,
                  last || i < cuts.size());
            start = stop;
        }
    }
};

//! The payload bytes that a frame can carry.
constexpr std::size_t frame_capacity(std::size_t info_bits) { return info_bits / 8 - 5; }
//! What a chunk takes of that capacity in a frame with several: its length, and its bytes.
constexpr std::size_t packed_size(std::size_t bytes) { return bytes + (bytes < 128 ? 1 : 2); }

std::vector<std::uint8_t>
pack_frame(const fragment& part, std::size_t info_bits, std::uint32_t seed);
//! From the bytes of unseal(). Empty if they break that version of the format.
std::optional<fragment>
unpack_frame(span<const std::uint8_t> bytes, std::size_t info_bits, std::uint8_t version);

//! Writes the CRC into the last four whole bytes, whitens, and clears any bits left over.
void seal(span<std::uint8_t> word, std::size_t info_bits, std::uint32_t seed);
bool is_sealed(span<const std::uint8_t> word, std::size_t info_bits, std::uint32_t seed);
//! The word's whole bytes, no longer whitened.
std::vector<std::uint8_t>
unseal(span<const std::uint8_t> word, std::size_t info_bits, std::uint32_t seed);

//! The CRC-32 of IEEE 802.3.
std::uint32_t crc32_of(span<const std::uint8_t> bytes, std::uint32_t so_far = 0);
//! Whether the last four bytes are the CRC-32 of the others, least significant byte first.
bool ends_in_crc32(span<const std::uint8_t> bytes, std::uint32_t so_far = 0);
void append_word(std::vector<std::uint8_t>& bytes, std::uint32_t word);

} // namespace gr::aerocpm
