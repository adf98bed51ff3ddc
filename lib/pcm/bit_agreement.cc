// SPDX-License-Identifier: GPL-3.0-or-later
#include "pcm/bit_agreement.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

namespace gr::aerocpm {
namespace {

//! Bits are compared in pieces of these lengths. The longest piece holds at least 16 frames.
constexpr std::int64_t first_piece = 1 << 13, longest_piece = 1 << 18;
constexpr std::int64_t whole_frame = longest_frame + 64;

// Thresholds on the probability that errors make two bits differ. Below `clean`, two differences in
// one frame cannot be errors. Below `testable`, periodic differences stand out from errors. Below
// `usable`, the bits count as evidence.
constexpr double clean = 2e-6, testable = 0.03, usable = 0.3;

//! Returns the first difference that recurs periodically more often than random errors of this
//! density would.
std::optional<std::int64_t> first_periodic(const std::vector<std::int64_t>& distances,
                                           double density)
{
    constexpr double false_alarms = 1e-3;
    constexpr std::int64_t shortest_period = 64;
    const auto count = static_cast<double>(distances.size());
    const double pairs = count * std::clamp(density * longest_frame, 1.0, count + 1);
    const double terms =
        std::max(2 + std::log(false_alarms / (pairs + 1)) / std::log(density), 4.0);
    int trials = 1 << 16;
    for (auto first = distances.begin(); first != distances.end() && trials > 0; ++first)
        for (auto second = first + 1;
             second != distances.end() && *second - *first <= longest_frame;
             ++second, --trials) {
            const std::int64_t period = *second - *first;
            int found = 2;
            while (period >= shortest_period && found < terms &&
                   std::binary_search(second, distances.end(), *first + found * period))
                ++found;
            if (found >= terms)
                return *first;
        }
    return {};
}

//! The CUSUM test (Page 1954, "Continuous inspection schemes") on two streams' differences, a word
//! at a time. The agreement ends where the sum last rose from zero.
class comparison
{
public:
    //! Adds a word's differences, with error probability `p`. Returns false on divergence.
    bool add(std::uint64_t differing, std::int64_t count, double p, int direction)
    {
        const bool was_clear = is_clear();
        const agreement before = d_sums;
        const int differences = count_ones(differing);
        const std::int64_t start = std::exchange(d_sums.bits, d_sums.bits + count);
        d_sums.usable += p < usable ? count : 0;
        d_sums.differences += p < usable ? differences : 0;
        d_testable += p < testable ? count : 0;

        if (differences > 0) {
            const std::int64_t first =
                start + (direction > 0 ? __builtin_clzll(differing)
                                       : __builtin_ctzll(differing) + count - 64);
            if (was_clear) {
                result.usable += first - start;
                result.bits = first;
            }
            if (d_steep_excess == 0) {
                d_before_steep = before;
                d_before_steep.bits = first;
            }
            if (p < clean && d_suspect && start - *d_suspect > 64)
                return false;
            if (p < clean && !d_suspect)
                d_suspect = start;
            record_differences(differing, start, count, p, direction);
            d_exact_since = d_sums.bits;
        } else if (d_suspect && start - *d_suspect > whole_frame) {
            d_suspect.reset();
        }

        // A block's errors may lie close together, as at a burst's edge.
        const double allowed = p > 0.45 ? 1 : std::min(0.002 + 1.5 * p, (p + 0.5) / 2);
        d_excess = std::max(d_excess + differences - allowed * static_cast<double>(count), 0.0);
        if (d_sums.bits - d_exact_since > d_sums.exact_bits) {
            d_sums.exact_start = d_exact_since;
            d_sums.exact_bits = d_sums.bits - d_exact_since;
        }
        d_sums.is_long = d_sums.is_long || d_sums.bits - d_exact_since >= whole_frame ||
                         d_testable >= longest_piece / 2;
        if (is_clear() || (differences == 0 && was_clear))
            result = d_sums;
        d_steep_excess = std::max(d_steep_excess + differences -
                                      std::max(allowed, 0.1) * static_cast<double>(count),
                                  0.0);
        if (d_excess < 12 + std::min(8192 * p, 200.0))
            return true;
        // Errors shortly before a gap are no part of it.
        if (!d_suspect && d_steep_excess > d_excess / 2)
            result = d_before_steep;
        return false;
    }

    //! Ends the comparison at its limit. A burst's last errors have no clean bits after them to
    //! bring the sum back to zero.
    void finish()
    {
        if (result.bits == 0 && !d_suspect && d_steep_excess == 0)
            result = d_sums;
    }

    bool is_clear() const { return d_excess == 0 && !d_suspect; }
    bool needs_ratings() const { return d_excess > 0; }

    std::optional<std::int64_t> first_periodic_difference() const
    {
        const double mean =
            static_cast<double>(d_distances.size()) / static_cast<double>(d_sums.bits);
        return d_distances.size() < 4
                   ? std::nullopt
                   : first_periodic(d_distances, std::min(std::max(mean, d_worst), 0.5));
    }

    agreement result;

private:
    void record_differences(
        std::uint64_t differing, std::int64_t start, std::int64_t count, double p, int direction)
    {
        if (p >= testable)
            return;
        d_worst = std::max(d_worst, p);
        for (std::int64_t i = 0; i < count; ++i)
            if ((differing >> (direction > 0 ? 63 - i : 64 - count + i) & 1U) != 0)
                d_distances.push_back(start + i);
    }

    agreement d_sums, d_before_steep;
    double d_excess = 0, d_worst = 0;
    //! A second CUSUM that allows at least 10% differences, which errors seldom reach.
    double d_steep_excess = 0;
    std::optional<std::int64_t> d_suspect; //!< A recent difference between bits rated as clean.
    std::int64_t d_exact_since = 0, d_testable = 0;
    std::vector<std::int64_t> d_distances;
};

comparison compare(const bit_place& a, const bit_place& b, std::int64_t limit, int direction)
{
    comparison test;
    bool goes_on = true;
    for (std::int64_t done = 0; goes_on && done < limit; done += 64) {
        const std::int64_t count = std::min<std::int64_t>(limit - done, 64);
        const std::int64_t offset = direction > 0 ? done : -done - count;
        const std::uint64_t differing = a.word(offset, count) ^ b.word(offset, count);
        double p = 0;
        if (differing != 0 || test.needs_ratings()) {
            const double own = a.stream->worst(a.index + offset, count);
            const double other = b.stream->worst(b.index + offset, count);
            p = own + other - 2 * own * other;
        }
        goes_on = test.add(differing, count, p, direction);
    }
    if (goes_on)
        test.finish();
    test.result.breaks = !goes_on;
    return test;
}

//! Compares one piece. Differences that recur once a frame are not errors, so the agreement ends
//! before them.
agreement agree_on_piece(const bit_place& a, const bit_place& b, std::int64_t limit, int direction)
{
    for (bool is_cut = false;; is_cut = true) {
        comparison test = compare(a, b, limit, direction);
        const auto periodic = test.first_periodic_difference();
        if (!periodic || *periodic >= test.result.bits) {
            test.result.breaks = test.result.breaks || is_cut;
            return test.result;
        }
        limit = *periodic;
    }
}

} // namespace

bool agreement::is_significant() const
{
    constexpr double least_deviations = 11;
    const auto count = static_cast<double>(usable);
    return count - 2 * static_cast<double>(differences) > least_deviations * std::sqrt(count);
}

agreement agree(const bit_place& a, const bit_place& b, std::int64_t limit, int direction)
{
    // Most comparisons test a wrong alignment and fail early, so short pieces come first.
    for (std::int64_t piece = first_piece; piece < std::min(limit, longest_piece); piece *= 8)
        if (const agreement start = agree_on_piece(a, b, piece, direction); start.breaks)
            return start;

    agreement whole;
    for (bool is_last = false; !is_last;) {
        const std::int64_t offset = direction * whole.bits;
        const std::int64_t length = std::min(limit - whole.bits, longest_piece);
        agreement piece = agree_on_piece(a.moved(offset), b.moved(offset), length, direction);
        is_last = piece.breaks || piece.bits == 0 || length < longest_piece;
        // A period that begins late in a piece shows only in the next.
        if (!is_last && piece.differences > 0)
            piece.bits = std::min(piece.bits, longest_piece / 2);
        whole = { whole.bits + piece.bits,
                  piece.breaks || piece.bits == 0,
                  whole.usable + piece.usable,
                  whole.differences + piece.differences,
                  whole.is_long || piece.is_long,
                  whole.bits + piece.exact_start,
                  piece.exact_bits };
        is_last = is_last || whole.bits == limit;
    }
    return whole;
}

// Unrelated streams differ in about as many places as their mean count of their rarer bit value.
// The test is repeated at growing lengths, because another gap may follow.
bool are_unrelated(const bit_place& a, const bit_place& b, std::int64_t limit, int direction)
{
    constexpr double least_share = 0.3;
    std::int64_t differences = 0;
    std::int64_t a_ones = 0;
    std::int64_t b_ones = 0;
    for (std::int64_t done = 0, check = 256; done < std::min(limit, longest_frame);) {
        const std::int64_t count = std::min<std::int64_t>(limit - done, 64);
        const std::int64_t offset = direction > 0 ? done : -done - count;
        const std::uint64_t own = a.word(offset, count);
        const std::uint64_t other = b.word(offset, count);
        differences += count_ones(own ^ other);
        a_ones += count_ones(own);
        b_ones += count_ones(other);
        done += count;
        if (done != check && (done != limit || done <= stray_bits))
            continue;
        const std::int64_t rare = std::min(a_ones, done - a_ones) + std::min(b_ones, done - b_ones);
        if (static_cast<double>(differences) < least_share * static_cast<double>(rare))
            return false;
        check *= 4;
    }
    return true;
}

} // namespace gr::aerocpm
