// SPDX-License-Identifier: GPL-3.0-or-later
#include "pcm/dqe.h"

#include "pcm/bit_packer.h"
#include "util/check.h"

#include <array>
#include <utility>

namespace gr::aerocpm {
namespace {

constexpr std::size_t header_bits = 48, least_payload_bits = 1024, most_payload_bits = 16384;
constexpr unsigned sync_word = 0xFAC4;
constexpr double cut_block_probability = 0.1;
//! The DQM is -log10(p / (1 - p)) times this factor.
constexpr double steps_a_decade = 65536.0 / 12;

//! Sums the bits' error probabilities 1 / (1 + exp(|LLR|)), by a table over the DQM's range.
double expected_errors(span<const float> llrs)
{
    constexpr float steps = 16, largest = 30;
    static const auto table = [] {
        std::array<float, static_cast<std::size_t>(steps * largest) + 1> made{};
        for (std::size_t i = 0; i < made.size(); ++i)
            made[i] = 1 / (1 + std::exp((static_cast<float>(i) + (i > 0 ? 0.5F : 0)) / steps));
        return made;
    }();
    double errors = 0;
    for (const float llr : llrs) // A NaN counts as an LLR of zero.
        errors += table[static_cast<std::size_t>(steps *
                                                 std::min(largest, std::max(0.0F, std::abs(llr))))];
    return errors;
}

} // namespace

dqe_writer::dqe_writer(int payload_bits)
    : d_payload_bits(in_range("payload_bits", payload_bits, least_payload_bits, most_payload_bits))
{
    if (payload_bits % 16 != 0)
        refuse("payload_bits is ", payload_bits, "; it must be a multiple of 16");
}

void dqe_writer::write(span<const float> llrs, std::vector<std::uint8_t>& out)
{
    while (!llrs.empty()) {
        const span<const float> part =
            llrs.first(std::min(llrs.size(), d_payload_bits - d_bits.size()));
        append_decisions(part, d_bits);
        d_errors += expected_errors(part);
        llrs = llrs.subspan(part.size());
        if (d_bits.size() == d_payload_bits)
            flush(out);
    }
}

void dqe_writer::write(std::uint64_t bits,
                       std::size_t count,
                       double error_probability,
                       std::vector<std::uint8_t>& out)
{
    while (count > 0) {
        const std::size_t part = std::min(count, d_payload_bits - d_bits.size());
        const std::uint64_t bytes = __builtin_bswap64(bits);
        d_bits.resize(d_bits.size() + part);
        unpack_bits(reinterpret_cast<const std::uint8_t*>(&bytes),
                    { &d_bits[d_bits.size() - part], part });
        d_errors += error_probability * static_cast<double>(part);
        bits <<= part % 64;
        count -= part;
        if (d_bits.size() == d_payload_bits)
            flush(out);
    }
}

void dqe_writer::flush(std::vector<std::uint8_t>& out)
{
    if (d_bits.empty())
        return;
    const double p = std::clamp(d_errors / static_cast<double>(d_bits.size()), 1e-13, 0.5);
    const auto metric = static_cast<unsigned>(
        std::min(std::round(-steps_a_decade * std::log10(p / (1 - p))), 65535.0));
    for (const unsigned word : { sync_word, 0U, metric })
        for (const unsigned byte : { word >> 8U, word })
            out.push_back(static_cast<std::uint8_t>(byte));
    d_bits.resize(d_payload_bits);
    append_packed(d_bits, out);
    d_bits.clear();
    d_errors = 0;
}

void dqe_reader::push(span<const std::uint8_t> bytes)
{
    d_bytes.erase(d_bytes.begin(), d_bytes.begin() + static_cast<std::ptrdiff_t>(d_place / 8));
    d_place %= 8;
    d_bytes.insert(d_bytes.end(), bytes.begin(), bytes.end());
}

unsigned dqe_reader::word_at(std::size_t place) const
{
    const std::uint8_t* const bytes = &d_bytes[place / 8];
    const unsigned three = bytes[0] << 16U | bytes[1] << 8U | (place % 8 > 0 ? bytes[2] : 0U);
    return three >> (8 - place % 8) & 0xFFFFU;
}

bool dqe_reader::has_header(std::size_t place) const
{
    return place + header_bits <= 8 * d_bytes.size() && word_at(place) == sync_word;
}

//! Random bits often hold the sync word, so the next header needs the same ID or a successor.
bool dqe_reader::is_confirmed(std::size_t payload_bits) const
{
    const std::size_t second = d_place + header_bits + payload_bits;
    const std::size_t third = second + header_bits + payload_bits;
    if (d_ended && ceil_div(second, 8) == d_bytes.size())
        return d_payload_bits > 0 || d_skipping < 8;
    return has_header(second) &&
           (word_at(second + 16) == word_at(d_place + 16) || has_header(third));
}

//! True if a block starts at d_place. Out of lock, later headers must confirm it. The first
//! confirmed block fixes the payload size.
bool dqe_reader::starts_block()
{
    if (!has_header(d_place))
        return false;
    for (std::size_t size = least_payload_bits; d_payload_bits == 0 && size <= most_payload_bits;
         size += 16)
        d_payload_bits = is_confirmed(size) ? size : 0;
    return d_payload_bits > 0 && d_place + header_bits + d_payload_bits <= 8 * d_bytes.size() &&
           (d_in_step || is_confirmed(d_payload_bits));
}

std::optional<dqe_reader::block> dqe_reader::next(bool waits)
{
    for (; d_place < 8 * d_bytes.size(); ++d_place, ++d_skipping, d_in_step = false) {
        const std::size_t length =
            header_bits + (d_payload_bits > 0 ? d_payload_bits : most_payload_bits);
        if (!d_ended &&
            d_place + (d_in_step ? length + (waits ? header_bits : 0) : 2 * length + header_bits) >
                8 * d_bytes.size())
            return {};
        if (!starts_block())
            continue;
        const unsigned metric = word_at(d_place + 32);
        d_place += header_bits;
        d_payload.resize(d_payload_bits / 8);
        for (std::size_t i = 0; i < d_payload.size(); i += 2, d_place += 16) {
            const unsigned word = word_at(d_place);
            d_payload[i] = static_cast<std::uint8_t>(word >> 8U);
            d_payload[i + 1] = static_cast<std::uint8_t>(word);
        }
        d_in_step = true;
        d_skipped += std::exchange(d_skipping, 0) / 8;
        const bool is_cut = d_place + header_bits <= 8 * d_bytes.size() && !has_header(d_place);
        const double p = 1 / (1 + std::pow(10, metric / steps_a_decade));
        return block{ d_payload, std::max(p, is_cut ? cut_block_probability : 0) };
    }
    return {};
}

} // namespace gr::aerocpm
