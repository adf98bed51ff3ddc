// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/lock_overlap.h"

#include <algorithm>
#include <functional>
#include <numeric>

namespace gr::aerocpm {
namespace {

//! The equaliser covers echoes within this many symbols of the strongest.
constexpr std::size_t longest_echo_symbols = 20;
//! The true count may leave this share of the bits different, because a lock ends in errors.
constexpr double most_differing = 0.3;
//! Every other count must leave at least this many more bits different.
constexpr std::size_t least_lead_bits = 12;

} // namespace

std::optional<std::size_t> repeated_symbols(span<const float> delivered,
                                            span<const float> repeated,
                                            std::size_t by_timing,
                                            std::size_t bits)
{
    if (by_timing <= longest_echo_symbols)
        return {};
    const std::size_t least = by_timing - longest_echo_symbols;
    const std::size_t most = std::min(by_timing + longest_echo_symbols, repeated.size() / bits);
    const std::size_t compared = std::min(least * bits, delivered.size());

    std::size_t best = least, fewest = compared, next_fewest = compared;
    for (std::size_t count = least; count <= most; ++count) {
        const std::size_t differing =
            std::inner_product(delivered.end() - compared,
                               delivered.end(),
                               repeated.begin() + count * bits - compared,
                               std::size_t{ 0 },
                               std::plus(),
                               [](float a, float b) { return (a > 0) != (b > 0); });
        next_fewest = std::min(next_fewest, std::max(differing, fewest));
        if (differing < fewest) {
            fewest = differing;
            best = count;
        }
    }
    if (static_cast<double>(fewest) > most_differing * static_cast<double>(compared) ||
        next_fewest < fewest + least_lead_bits)
        return {};
    return best;
}

} // namespace gr::aerocpm
