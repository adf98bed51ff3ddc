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

//! The parameters of a burst's time interleaver.
struct interleaving {
    //! The slots in a full segment: 1 to 64, or 0 without time interleaving.
    std::uint8_t slots = 0;
    std::uint8_t depth_code = 0;

    //! The longest delay of a codeword's piece, in rows.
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
    bool may_idle = false;    //!< True if no more frames were waiting to be sent.
    std::uint16_t frames = 0; //!< The number of data frames; fill is not counted.
    std::uint32_t coding_id = 0;
    std::uint32_t first_sequence = 0;

    // The fields below apply only with time interleaving, which cuts the coding id to 16 bits.
    interleaving spread;
    std::uint16_t number = 0;    //!< The segment's number in its burst.
    std::uint16_t last_rows = 0; //!< The segment's rows, if it ends the burst.

    std::uint32_t coding_id_mask() const { return spread ? 0xFFFF : 0xFFFFFFFF; }
    //! Returns the seed of the CRC and the whitening for the codeword in a row of this segment.
    std::uint32_t seed_of(std::size_t row) const
    {
        return (spread ? number * 1024U : first_sequence) + static_cast<std::uint32_t>(row);
    }

    std::vector<std::uint8_t> pack() const;
    //! Parses the bytes that unseal() returns for seed 0.
    static segment_header unpack(span<const std::uint8_t> bytes);
};

//! A frame's payload: a part of one packet, or of several consecutive packets. Fill has none.
struct fragment {
    std::vector<std::uint8_t> payload;
    bool first = true, last = true;    //!< Whether the payload begins, and ends, a packet.
    std::vector<std::uint16_t> cuts{}; //!< The offsets of packet boundaries in the payload.
    bool fill = false;

    //! Calls visit(bytes, first, last) for each packet's chunk of the payload.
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
//! The bytes that a chunk takes in a packed frame, including its length prefix.
constexpr std::size_t packed_size(std::size_t bytes) { return bytes + (bytes < 128 ? 1 : 2); }

std::vector<std::uint8_t>
pack_frame(const fragment& part, std::size_t info_bits, std::uint32_t seed);
//! Parses the bytes that unseal() returns. Returns nothing if they are invalid in `version`.
std::optional<fragment>
unpack_frame(span<const std::uint8_t> bytes, std::size_t info_bits, std::uint8_t version);

//! Writes the CRC into the last four whole bytes, whitens, and clears any bits left over.
void seal(span<std::uint8_t> word, std::size_t info_bits, std::uint32_t seed);
bool is_sealed(span<const std::uint8_t> word, std::size_t info_bits, std::uint32_t seed);
//! Returns the word's whole bytes with the whitening removed.
std::vector<std::uint8_t>
unseal(span<const std::uint8_t> word, std::size_t info_bits, std::uint32_t seed);

//! The CRC-32 of IEEE 802.3.
std::uint32_t crc32_of(span<const std::uint8_t> bytes, std::uint32_t so_far = 0);
//! Whether the last four bytes are the CRC-32 of the others, least significant byte first.
bool ends_in_crc32(span<const std::uint8_t> bytes, std::uint32_t so_far = 0);
void append_word(std::vector<std::uint8_t>& bytes, std::uint32_t word);

} // namespace gr::aerocpm
