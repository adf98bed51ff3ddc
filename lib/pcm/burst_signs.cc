// SPDX-License-Identifier: GPL-3.0-or-later
#include "pcm/burst_signs.h"

#include <algorithm>
#include <cmath>

namespace gr::aerocpm {
namespace {

//! The number of trailing zeros in a block that may be padding, and the number that surely is.
constexpr std::int64_t least_padding = 12, sure_padding = 32;
//! In noise, a difference is noticed up to this many bits before the padding.
constexpr std::int64_t padding_reach = 256;

//! Returns the start of the run of zeros that ends at bit `end`, at most one DQE block back.
std::int64_t start_of_zeros(const rated_bits& stream, std::int64_t end)
{
    constexpr std::int64_t longest_block = 16384;
    const std::int64_t oldest = std::max(stream.begin(), end - longest_block);
    while (end > oldest) {
        const std::int64_t count = std::min<std::int64_t>(end - oldest, 64);
        if (const std::uint64_t word = stream.word(end - count) >> (64 - count); word != 0)
            return end - __builtin_ctzll(word);
        end -= count;
    }
    return end;
}

} // namespace

std::int64_t burst_end_score(const rated_bits& stream, std::int64_t index)
{
    constexpr std::int64_t strong = 1000, chance_agreement = 8;
    const std::int64_t oldest = std::max(stream.begin(), index - padding_reach);
    if (stream.worst(oldest, index + 1 - oldest) >= unusable_probability)
        return strong;
    // A new burst's first bits may agree by chance, or be zeros too.
    const std::int64_t from =
        std::max(start_of_zeros(stream, std::max(index - chance_agreement, stream.begin())) - 1,
                 stream.begin());
    std::int64_t score = 0;
    for (std::int64_t end = from; end < std::min(index + padding_reach, stream.end());) {
        end = stream.block_at(end).end;
        const std::int64_t start = start_of_zeros(stream, end);
        if (end - start >= least_padding && start <= index + padding_reach)
            score = std::max(score, strong - std::max<std::int64_t>(start - index, 0));
    }
    return score;
}

std::int64_t most_varied_word(const rated_bits& stream, std::int64_t from)
{
    const auto changes_at = [&](std::int64_t index) {
        const std::uint64_t word = stream.word(index);
        return count_ones(word ^ word << 16U) * count_ones(word ^ word << 1U);
    };
    std::int64_t best = from;
    for (std::int64_t index = from; index + 64 <= from + longest_frame; index += 16)
        best = changes_at(index) > changes_at(best) ? index : best;
    return best;
}

std::optional<std::int64_t> departure_from_frames(const rated_bits& stream, std::int64_t index)
{
    constexpr std::int64_t shortest_frame = 64, most_changed_share = 5;
    const std::int64_t start = index - longest_frame;
    if (start - longest_frame < stream.begin() || index + longest_frame > stream.end())
        return {};
    const auto changes = [&](std::int64_t from, std::int64_t period, std::int64_t count) {
        return count_differences({ &stream, from }, { &stream, from - period }, count);
    };
    const std::int64_t key = most_varied_word(stream, start);
    std::int64_t fewest = longest_frame / most_changed_share;
    std::int64_t frame = 0;
    for (std::int64_t period = shortest_frame; period <= longest_frame; ++period)
        if (changes(key, period, 64) <= 64 / most_changed_share)
            if (const std::int64_t count = changes(start, period, longest_frame); count < fewest) {
                fewest = count;
                frame = period;
            }
    return frame > 0 ? std::optional(changes(index, frame, longest_frame)) : std::nullopt;
}

bool may_start_burst(const rated_bits& stream, std::int64_t index)
{
    if (index - stray_bits / 2 <= stream.begin())
        return true;
    const std::int64_t end = stream.block_at(index - stray_bits / 2).end;
    return start_of_zeros(stream, end) <= index + least_padding;
}

std::optional<std::int64_t>
likeliest_burst_end(const rated_bits& stream, std::int64_t from, std::int64_t to)
{
    std::optional<std::int64_t> best;
    std::int64_t most = sure_padding;
    for (std::int64_t end = from; end < to;) {
        end = stream.block_at(end).end;
        const std::int64_t start = start_of_zeros(stream, end);
        if (start <= to && end - start >= most) {
            most = end - start;
            best = std::min(end, to);
        }
    }
    return best;
}

data_bits::data_bits(const rated_bits& stream, std::int64_t from, std::int64_t to)
{
    constexpr std::int64_t enough = 4096;
    if (to - from <= longest_frame && start_of_zeros(stream, to) <= from)
        return;
    for (bool has_padding = false; from < to && clean < enough;) {
        const auto [end, p] = stream.block_at(from);
        const std::int64_t data_end = has_padding ? end : start_of_zeros(stream, end);
        const std::int64_t count = std::min(data_end, to) - from;
        has_padding = has_padding || end - data_end >= least_padding;
        if (count > 0 && p < unusable_probability) {
            usable += count;
            clean += std::max<std::int64_t>(count - std::llround(64 * 4096 * p), 0);
        }
        from = end;
    }
}

} // namespace gr::aerocpm
