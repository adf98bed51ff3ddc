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

//! Of IRIG 106's minor frames. A test pattern repeats later, and then any of its places will do.
constexpr std::int64_t longest_frame = 16384;

//! A probe's keys at every bit, so that a stream needs looking at only at every 32nd.
class probe_index
{
public:
    using entry = std::pair<std::uint32_t, std::int64_t>; //!< a key, and its place in the probe

    probe_index(const bit_place& probe, std::int64_t count)
    {
        for (std::int64_t i = 0; i + 32 <= count; ++i) {
            d_keys.emplace_back(key_at(*probe.stream, probe.index + i), i);
            d_present[hash(d_keys.back().first)] = true;
        }
        std::sort(d_keys.begin(), d_keys.end());
    }

    //! None for a key that repeats often, as those of fill do: it would only suggest wrong places.
    span<const entry> find(std::uint32_t key) const
    {
        constexpr std::ptrdiff_t most_repeats = 4;
        if (!d_present[hash(key)])
            return {};
        const auto [first, last] = std::equal_range(
            d_keys.data(), d_keys.data() + d_keys.size(), entry(key, 0), [](entry a, entry b) {
                return a.first < b.first;
            });
        return { first, last - first > most_repeats ? 0 : static_cast<std::size_t>(last - first) };
    }

private:
    static std::size_t hash(std::uint32_t key) { return key * 0x9E3779B1U >> 14U; }

    std::vector<entry> d_keys;
    std::vector<bool> d_present = std::vector<bool>(1 << 18);
};

//! Frames that differ in little but a counter fit nearly as well a frame away.
bool has_rival(const bit_place& probe,
               std::int64_t count,
               const bit_place& best,
               std::int64_t errors)
{
    constexpr std::int64_t glance = 128;
    const double nearly = static_cast<double>(errors) + 3 * std::sqrt(errors);
    const std::int64_t last = std::min(best.index + longest_frame, best.stream->end() - count);
    bit_place other = best;
    for (other.index = std::max(best.index - longest_frame, best.stream->begin());
         other.index <= last;
         ++other.index)
        if (other.index != best.index && count_differences(probe, other, glance) < glance / 3 &&
            static_cast<double>(count_differences(probe, other, count)) <= nearly)
            return true;
    return false;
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

std::optional<bit_place> find_bits(const bit_place& probe,
                                   std::int64_t count,
                                   const rated_bits& stream,
                                   std::int64_t from,
                                   std::int64_t to)
{
    constexpr int most_trials = 1 << 16;
    const probe_index index(probe, count);
    bit_place best{};
    std::int64_t fewest = count / 3;
    int trials = 0;
    for (std::int64_t place = from; place + 32 <= to && fewest > 0 && trials < most_trials;
         place += 32)
        for (const auto& [key, offset] : index.find(key_at(stream, place))) {
            const bit_place there{ &stream, place - offset, probe.flip };
            ++trials;
            if (there.index < from || there.index + count > to)
                continue;
            const std::int64_t differences = count_differences(probe, there, count);
            if (std::min(differences, count - differences) < fewest) {
                fewest = std::min(differences, count - differences);
                best = { &stream, there.index, fewest == differences ? probe.flip : ~probe.flip };
            }
        }
    if (best.stream == nullptr)
        return {};
    const double explained =
        3 * (probe.stream->worst(probe.index, count) + stream.worst(best.index, count));
    if (static_cast<double>(fewest) > 3 + explained * static_cast<double>(count) ||
        (fewest > 0 && has_rival(probe, count, best, fewest)))
        return {};
    return best;
}

} // namespace gr::aerocpm
