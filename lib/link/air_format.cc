// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/air_format.h"

#include "util/check.h"
#include "util/random.h"

#include <zlib.h>

#include <algorithm>
#include <array>

namespace gr::aerocpm {
namespace {

constexpr std::uint8_t first_flag = 0x80, last_flag = 0x40, padded_flag = 0x20;
constexpr std::uint8_t padding_start = 0x80;
constexpr std::size_t header_bits = 128;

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

block_layout layout_of(const link_spec& spec)
{
    const double rate = in_range("sample_rate", spec.sample_rate, 1e3, 1e9);
    if (std::fmod(in_range("oversampling", spec.oversampling, 1.25, 8), 0.25) != 0)
        refuse("oversampling is ",
               spec.oversampling,
               "; it must be a multiple of 0.25 from 1.25 to 8");
    const double delay = in_range("prefix_s", spec.prefix_s, 0, 1000 / rate) * rate;
    // Eight spare samples hold the tails of fractional delays. The quarter keeps usual rates
    // away from a step, so that a radio that misses its rate slightly finds the same sizes.
    const auto prefix = static_cast<std::size_t>(8 * std::ceil((delay - 0.25) / 8) + 8);
    std::size_t pilot = rate / spec.oversampling < 3.5e6 ? 256 : 512;
    while (2.5 * static_cast<double>(prefix) > static_cast<double>(pilot) * spec.oversampling)
        pilot *= 2;
    return { pilot, prefix, 16, spec.oversampling };
}

} // namespace

air_geometry::air_geometry(const link_spec& spec)
    : block_layout(layout_of(spec)),
      sample_rate(spec.sample_rate)
{
}

std::size_t air_geometry::segment_samples(std::size_t symbols) const
{
    const std::size_t blocks = blocks_for(symbols);
    return pilot_period() + slot_samples(1, header_symbols) + blocks * period(data_symbols()) +
           ceil_div(blocks, blocks_per_slot) * pilot_period();
}

std::size_t air_geometry::frames_per_segment(std::size_t codeword_symbols) const
{
    // A receiver joins at a segment's start, so a segment lasts 60 ms at most if it can.
    const auto slots = std::clamp<std::size_t>(
        static_cast<std::size_t>(0.06 * sample_rate) / full_slot_samples(), 1, 16);
    const std::size_t most = slots * blocks_per_slot * data_symbols() / codeword_symbols;
    std::size_t best = 1;
    for (std::size_t frames = 2; frames <= most; ++frames)
        if (frames * segment_samples(best * codeword_symbols) >
            best * segment_samples(frames * codeword_symbols))
            best = frames;
    return best;
}

std::size_t air_geometry::burst_samples(std::size_t frames, std::size_t codeword_symbols) const
{
    const std::size_t full = frames_per_segment(codeword_symbols);
    const std::size_t rest = frames % full;
    return pilot_period() + frames / full * segment_samples(full * codeword_symbols) +
           (rest > 0 ? segment_samples(rest * codeword_symbols) : 0) + ramp;
}

coding_spec segment_header::coding()
{
    coding_spec spec;
    spec.code.info_bits = header_bits;
    spec.code.generators = { 3, 3, 3, 3, 2, 2, 2, 2 };
    spec.decoder.iterations = 16;
    return spec;
}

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
