// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/interleaver.h"

#include "util/check.h"
#include "util/random.h"

#include <algorithm>
#include <deque>
#include <numeric>

namespace gr::aerocpm {
namespace {

using permutation = std::vector<std::int32_t>;

//! Inserts `value` at the first position that meets the spread rule. Returns false if none does.
bool insert_somewhere(permutation& placed, std::int32_t value, int length, int spread)
{
    const auto count = static_cast<int>(placed.size());
    int gap = 0;
    for (int i = 0; i < std::min(count, gap + spread); ++i) {
        const int distance = std::abs(placed[i] - value);
        if (std::min(distance, length - distance) <= spread)
            gap = i + spread + 1;
    }
    if (gap > count)
        return false;
    placed.insert(placed.begin() + gap, value);
    return true;
}

bool arrange(std::deque<std::int32_t> waiting, int spread, permutation& placed)
{
    const auto length = static_cast<int>(waiting.size());
    // For each value, how many of the last `spread` outputs are too close to it: at most two.
    std::vector<std::int8_t> blocked(length);
    const auto add = [counts = blocked.data()](int first, int end, int change) {
        std::transform(counts + first, counts + end, counts + first, [change](std::int8_t count) {
            return static_cast<std::int8_t>(count + change);
        });
    };
    const auto block = [&](int centre, int change) {
        const int first = centre - spread;
        const int end = centre + spread + 1;
        add(std::max(first, 0), std::min(end, length), change);
        add(std::min(first, 0) + length, length, change);
        add(0, std::max(end - length, 0), change);
    };
    const auto block_recent = [&](int change) {
        const auto count = static_cast<int>(placed.size());
        for (int i = std::max(0, count - spread); i < count; ++i)
            block(placed[i], change);
    };

    while (!waiting.empty()) {
        auto next =
            std::find_if(waiting.begin(), waiting.end(), [&](int v) { return blocked[v] == 0; });
        if (next != waiting.end()) {
            if (placed.size() >= static_cast<std::size_t>(spread))
                block(placed[placed.size() - spread], -1);
            placed.push_back(*next);
            block(*next, 1);
        } else {
            next = waiting.begin();
            block_recent(-1);
            if (!insert_somewhere(placed, *next, length, spread))
                return false;
            block_recent(1);
        }
        waiting.erase(next);
    }
    return true;
}

} // namespace

permutation s_random_permutation(int length, int spread, std::uint32_t seed)
{
    std::deque<std::int32_t> values(in_range("the interleaver's length", length, 16, 1 << 19));
    std::iota(values.begin(), values.end(), 0);
    if (in_range("the interleaver's spread", spread, -1, std::floor(std::sqrt(length / 2.0))) == 0)
        return { values.begin(), values.end() };
    if (spread < 0)
        spread = static_cast<int>(std::sqrt(length / 4.0));

    splitmix64 random(seed);
    for (int attempt = 0; attempt < 100; ++attempt) {
        for (std::size_t i = values.size() - 1; i > 0; --i)
            std::swap(values[i], values[random.next() % (i + 1)]);
        permutation placed;
        if (arrange(values, spread, placed))
            return placed;
    }
    refuse("no interleaver of length ",
           length,
           " with spread ",
           spread,
           " was found; lower the spread");
}

} // namespace gr::aerocpm
