// SPDX-License-Identifier: GPL-3.0-or-later
#include "pcm/rated_bits.h"

#include <algorithm>
#include <bitset>
#include <cstring>

namespace gr::aerocpm {
namespace {

std::uint64_t top_bits(std::int64_t count) { return count >= 64 ? ~0ULL : ~(~0ULL >> count); }

//! 32 bits, in the polarity that starts with a zero.
std::uint32_t key_at(const rated_bits& stream, std::int64_t index)
{
    const auto key = static_cast<std::uint32_t>(stream.word(index) >> 32U);
    return key >> 31U == 0 ? key : ~key;
}

} // namespace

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

const rated_bits::block& rated_bits::block_at(std::int64_t index) const { return *find(index); }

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
    std::size_t differences = 0;
    for (std::int64_t i = 0; i < count; i += 64)
        differences += std::bitset<64>((a.stream->word(a.index + i) ^ b.stream->word(b.index + i) ^
                                        a.flip ^ b.flip) &
                                       top_bits(count - i))
                           .count();
    return static_cast<std::int64_t>(differences);
}

/* The probe's words at every bit go in a table, so the stream needs looking at only at every 32nd.
 * Words that repeat in the probe, as fill does, would only suggest wrong places. */
std::optional<bit_place> find_bits(const bit_place& probe,
                                   std::int64_t count,
                                   const rated_bits& stream,
                                   std::int64_t from,
                                   std::int64_t to)
{
    constexpr std::ptrdiff_t most_repeats = 4;
    constexpr int most_trials = 1 << 16;
    const auto hash = [](std::uint32_t key) { return key * 0x9E3779B1U >> 14U; };
    std::vector<std::pair<std::uint32_t, std::int64_t>> keys;
    std::vector<bool> present(1 << 18);
    for (std::int64_t i = 0; i + 32 <= count; ++i) {
        keys.emplace_back(key_at(*probe.stream, probe.index + i), i);
        present[hash(keys.back().first)] = true;
    }
    std::sort(keys.begin(), keys.end());

    std::optional<bit_place> best;
    std::int64_t fewest = count;
    const double own = probe.stream->worst(probe.index, count);
    int trials = 0;
    for (std::int64_t place = from; place + 32 <= to && fewest > 0 && trials < most_trials;
         place += 32) {
        const std::pair<std::uint32_t, std::int64_t> key(key_at(stream, place), 0);
        if (!present[hash(key.first)])
            continue;
        auto [each, last] = std::equal_range(
            keys.begin(), keys.end(), key, [](auto a, auto b) { return a.first < b.first; });
        for (each = last - each > most_repeats ? last : each; each != last; ++each, ++trials) {
            bit_place there{ &stream, place - each->second, probe.flip };
            if (there.index < from || there.index + count > to)
                continue;
            const std::int64_t differences = count_differences(probe, there, count);
            const std::int64_t errors = std::min(differences, count - differences);
            there.flip ^= errors == differences ? 0 : ~0ULL;
            const double explained = std::min(0.3, 3 * (own + stream.worst(there.index, count)));
            if (errors < fewest &&
                static_cast<double>(errors) <= 3 + explained * static_cast<double>(count)) {
                fewest = errors;
                best = there;
            }
        }
    }
    return best;
}

} // namespace gr::aerocpm
