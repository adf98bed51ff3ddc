// SPDX-License-Identifier: GPL-3.0-or-later
#include "pcm/dqe.h"

#include "pcm/bit_packer.h"
#include "util/check.h"

#include <array>

namespace gr::aerocpm {
namespace {

constexpr std::size_t header_bytes = 6, least_payload_bytes = 128, most_payload_bytes = 2048;
//! DQM = -log10(p / (1 - p)) in these steps.
constexpr double steps_a_decade = 65536.0 / 12;

//! 1 / (1 + exp(|LLR|)), in steps of a sixteenth up to where the DQM ends.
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
    for (const float llr : llrs) // NaN says nothing of its bit
        errors += table[static_cast<std::size_t>(steps *
                                                 std::min(largest, std::max(0.0F, std::abs(llr))))];
    return errors;
}

} // namespace

dqe_writer::dqe_writer(int payload_bits)
    : d_payload_bits(
          in_range("payload_bits", payload_bits, 8 * least_payload_bytes, 8 * most_payload_bytes))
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
    for (const unsigned word : { 0xFAC4U, 0U, metric })
        for (const unsigned byte : { word >> 8U, word })
            out.push_back(static_cast<std::uint8_t>(byte));
    d_bits.resize(d_payload_bits);
    append_packed(d_bits, out);
    d_bits.clear();
    d_errors = 0;
}

void dqe_reader::push(span<const std::uint8_t> bytes)
{
    d_bytes.erase(d_bytes.begin(),
                  d_bytes.begin() + static_cast<std::ptrdiff_t>(std::exchange(d_place, 0)));
    d_bytes.insert(d_bytes.end(), bytes.begin(), bytes.end());
}

bool dqe_reader::has_header(std::size_t place) const
{
    return place + header_bytes <= d_bytes.size() && d_bytes[place] == 0xFA &&
           d_bytes[place + 1] == 0xC4 && d_bytes[place + 2] == 0 && d_bytes[place + 3] < 16;
}

bool dqe_reader::has_boundary(std::size_t place) const
{
    return has_header(place) || (d_ended && place == d_bytes.size());
}

//! Out of step, the next header must confirm this one. The first such pair gives the size.
bool dqe_reader::starts_block()
{
    if (!has_header(d_place))
        return false;
    const std::size_t payload = d_place + header_bytes;
    for (std::size_t size = least_payload_bytes; d_payload_bytes == 0 && size <= most_payload_bytes;
         size += 2)
        d_payload_bytes = has_boundary(payload + size) ? size : 0;
    return d_payload_bytes > 0 && payload + d_payload_bytes <= d_bytes.size() &&
           (d_in_step || has_boundary(payload + d_payload_bytes));
}

std::optional<dqe_reader::block> dqe_reader::next()
{
    for (; d_place < d_bytes.size(); ++d_place, ++d_skipped, d_in_step = false) {
        const std::size_t needed = header_bytes +
                                   (d_payload_bytes > 0 ? d_payload_bytes : most_payload_bytes) +
                                   (d_in_step ? 0 : header_bytes);
        if (!d_ended && d_place + needed > d_bytes.size())
            return {};
        if (!starts_block())
            continue;
        const std::uint8_t* const header = &d_bytes[d_place];
        d_place += header_bytes + d_payload_bytes;
        d_in_step = true;
        return block{ { header + header_bytes, d_payload_bytes },
                      1 / (1 + std::pow(10, (header[4] << 8U | header[5]) / steps_a_decade)) };
    }
    return {};
}

} // namespace gr::aerocpm
