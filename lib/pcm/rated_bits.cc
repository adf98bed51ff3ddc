// SPDX-License-Identifier: GPL-3.0-or-later
#include "pcm/rated_bits.h"

#include <algorithm>
#include <cstring>

namespace gr::aerocpm {

void rated_bits::extend(std::size_t count, double error_probability)
{
    d_end += static_cast<std::int64_t>(count);
    d_bytes.resize(ceil_div(d_end - d_first, 8) + spare_bytes);
    if (count <= 64 && !d_blocks.empty() && d_blocks.back().error_probability == error_probability)
        d_blocks.pop_back();
    d_blocks.push_back({ d_end, error_probability });
}

void rated_bits::append(span<const std::uint8_t> bytes, double error_probability)
{
    const std::int64_t place = (d_end - d_first) / 8;
    extend(8 * bytes.size(), error_probability);
    std::copy(bytes.begin(), bytes.end(), d_bytes.begin() + place);
}

void rated_bits::append(std::uint64_t bits, std::size_t count, double error_probability)
{
    bits &= top_bits(static_cast<std::int64_t>(count));
    const auto used = static_cast<unsigned>(d_end % 8);
    std::uint8_t* const last = &d_bytes[(d_end - d_first) / 8];
    const std::uint64_t joined = __builtin_bswap64(std::uint64_t{ *last } << 56U | bits >> used);
    std::memcpy(last, &joined, sizeof(joined));
    last[8] = static_cast<std::uint8_t>(bits << (8 - used));
    extend(count, error_probability);
}

void rated_bits::forget_before(std::int64_t index)
{
    const std::int64_t bytes = (std::min(index, d_end) - d_first) / 8;
    if (bytes < static_cast<std::int64_t>(d_bytes.size()) / 2)
        return;
    d_bytes.erase(d_bytes.begin(), d_bytes.begin() + bytes);
    d_first += 8 * bytes;
    d_blocks.erase(d_blocks.cbegin(), find(d_first));
}

std::uint64_t rated_bits::word(std::int64_t index) const
{
    const std::uint8_t* const bytes = &d_bytes[(index - d_first) / 8];
    const auto skipped = static_cast<unsigned>(index % 8);
    std::uint64_t eight = 0;
    std::memcpy(&eight, bytes, sizeof(eight));
    return __builtin_bswap64(eight) << skipped | bytes[8] >> (8 - skipped);
}

std::deque<rated_bits::block>::const_iterator rated_bits::find(std::int64_t index) const
{
    return std::partition_point(
        d_blocks.begin(), d_blocks.end(), [index](const block& each) { return each.end <= index; });
}

double rated_bits::worst(std::int64_t index, std::int64_t count) const
{
    double most = 0;
    for (auto each = find(index); each != d_blocks.end(); ++each) {
        most = std::max(most, each->error_probability);
        if (each->end >= index + count)
            break;
    }
    return most;
}

std::int64_t count_differences(const bit_place& a, const bit_place& b, std::int64_t count)
{
    std::int64_t differences = 0;
    for (std::int64_t i = 0; i < count; i += 64)
        differences += count_ones((a.word(i) ^ b.word(i)) & top_bits(count - i));
    return differences;
}

} // namespace gr::aerocpm
