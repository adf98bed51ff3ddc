// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/format/air_format.h"

#include "util/random.h"

#include <zlib.h>

#include <algorithm>

namespace gr::aerocpm {
namespace {

constexpr std::uint8_t first_flag = 0x80, last_flag = 0x40, padded_flag = 0x20;
constexpr std::uint8_t packed_flag = 0x10, fill_flag = 0x08;
constexpr std::uint8_t padding_start = 0x80;

//! Views a word's bytes, least significant first: span.h asserts that the CPU is little-endian.
span<const std::uint8_t> bytes_of(const std::uint32_t& word)
{
    return { reinterpret_cast<const std::uint8_t*>(&word), sizeof(word) };
}

std::uint32_t word_at(const std::uint8_t* b)
{
    return b[0] | b[1] << 8U | b[2] << 16U | static_cast<std::uint32_t>(b[3]) << 24U;
}

//! Reads or writes consecutive bit fields of a 64-bit word, least significant field first.
struct bit_fields {
    std::uint64_t word = 0;
    unsigned used = 0;

    void put(std::uint64_t value, unsigned bits)
    {
        word |= (value & ((1ULL << bits) - 1)) << used;
        used += bits;
    }
    std::uint32_t get(unsigned bits)
    {
        used += bits;
        return static_cast<std::uint32_t>(word >> (used - bits) & ((1ULL << bits) - 1));
    }
};

void write_chunks(const fragment& part, std::uint8_t* field)
{
    part.for_each_chunk([&field](span<const std::uint8_t> chunk, bool /*first*/, bool /*last*/) {
        if (chunk.size() >= 128)
            *field++ = static_cast<std::uint8_t>(chunk.size() | 0x80);
        *field++ =
            static_cast<std::uint8_t>(chunk.size() >= 128 ? chunk.size() >> 7 : chunk.size());
        field = std::copy(chunk.begin(), chunk.end(), field);
    });
}

bool read_chunks(span<const std::uint8_t> field, fragment& part)
{
    part.payload.reserve(field.size());
    while (!field.empty() && field[0] != 0) {
        const std::size_t width = field[0] < 128 ? 1 : 2;
        if (width >= field.size())
            return false;
        const std::size_t length = width == 1 ? field[0] : (field[0] & 0x7FU) | field[1] << 7U;
        if (packed_size(length) != width + length || width + length > field.size())
            return false;
        if (!part.payload.empty())
            part.cuts.push_back(static_cast<std::uint16_t>(part.payload.size()));
        part.payload.insert(part.payload.end(), &field[width], &field[width] + length);
        field = field.subspan(width + length);
    }
    return !part.payload.empty();
}

bool read_padded(span<const std::uint8_t> field, fragment& part)
{
    std::size_t length = field.size() - 1;
    while (length > 0 && field[length] == 0)
        --length;
    part.payload.assign(field.begin(), field.begin() + length);
    return field[length] == padding_start;
}

} // namespace

std::vector<std::uint8_t> segment_header::pack() const
{
    bit_fields fields;
    fields.put(version, 8);
    fields.put(ends_burst ? 1 : 0, 1);
    fields.put(may_idle ? 1 : 0, 1);
    fields.put(spread ? 1 : 0, 1);
    if (spread) {
        fields.put(number, 13);
        fields.put(ends_burst ? last_rows : frames, 10);
        fields.put(spread.slots - 1, 6);
        fields.put(spread.depth_code, 8);
        fields.put(coding_id, 16);
    } else {
        fields.put(0, 5);
        fields.put(frames, 16);
        fields.put(coding_id, 32);
    }
    std::vector<std::uint8_t> bytes;
    append_word(bytes, static_cast<std::uint32_t>(fields.word));
    append_word(bytes, static_cast<std::uint32_t>(fields.word >> 32));
    append_word(bytes, first_sequence);
    bytes.resize(header_bits / 8);
    seal(bytes, header_bits, 0);
    return bytes;
}

segment_header segment_header::unpack(span<const std::uint8_t> bytes)
{
    bit_fields fields{ word_at(bytes.data()) | std::uint64_t{ word_at(&bytes[4]) } << 32 };
    segment_header header;
    header.version = fields.get(8);
    header.ends_burst = fields.get(1) != 0;
    header.may_idle = fields.get(1) != 0 && header.version > 1;
    if (fields.get(1) != 0 && header.version > 1) {
        header.number = fields.get(13);
        (header.ends_burst ? header.last_rows : header.frames) = fields.get(10);
        header.spread.slots = fields.get(6) + 1;
        header.spread.depth_code = fields.get(8);
        header.coding_id = fields.get(16);
    } else {
        fields.get(5);
        header.frames = fields.get(16);
        header.coding_id = fields.get(32);
    }
    header.first_sequence = word_at(&bytes[8]);
    return header;
}

std::vector<std::uint8_t>
pack_frame(const fragment& part, std::size_t info_bits, std::uint32_t seed)
{
    std::vector<std::uint8_t> word(ceil_div(info_bits, 8));
    word[0] = (part.first ? first_flag : 0) | (part.last ? last_flag : 0);
    if (part.fill) {
        word[0] = fill_flag;
    } else if (!part.cuts.empty()) {
        word[0] |= packed_flag;
        write_chunks(part, &word[1]);
    } else {
        std::copy(part.payload.begin(), part.payload.end(), word.begin() + 1);
        if (part.payload.size() < frame_capacity(info_bits)) {
            word[0] |= padded_flag;
            word[1 + part.payload.size()] = padding_start;
        }
    }
    seal(word, info_bits, seed);
    return word;
}

std::optional<fragment>
unpack_frame(span<const std::uint8_t> bytes, std::size_t info_bits, std::uint8_t version)
{
    const auto field = bytes.subspan(1, frame_capacity(info_bits));
    fragment part{ {}, (bytes[0] & first_flag) != 0, (bytes[0] & last_flag) != 0 };
    const int form = bytes[0] & ~(first_flag | last_flag);
    part.fill = version > 1 && bytes[0] == fill_flag;
    if (form == 0)
        part.payload.assign(field.begin(), field.end());
    if (form == 0 || part.fill || (form == padded_flag && read_padded(field, part)) ||
        (form == packed_flag && version > 1 && read_chunks(field, part)))
        return part;
    return {};
}

void seal(span<std::uint8_t> word, std::size_t info_bits, std::uint32_t seed)
{
    const auto whole = word.first(info_bits / 8);
    const std::uint32_t crc = crc32_of(whole.first(whole.size() - 4), crc32_of(bytes_of(seed)));
    std::copy_n(bytes_of(crc).begin(), 4, whole.end() - 4);
    splitmix64(seed).scramble(whole);
    std::fill(whole.end(), word.end(), 0);
}

bool is_sealed(span<const std::uint8_t> word, std::size_t info_bits, std::uint32_t seed)
{
    return (info_bits % 8 == 0 || word[info_bits / 8] == 0) &&
           ends_in_crc32(unseal(word, info_bits, seed), crc32_of(bytes_of(seed)));
}

std::vector<std::uint8_t>
unseal(span<const std::uint8_t> word, std::size_t info_bits, std::uint32_t seed)
{
    std::vector<std::uint8_t> bytes(word.begin(), word.begin() + info_bits / 8);
    splitmix64(seed).scramble(bytes);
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
