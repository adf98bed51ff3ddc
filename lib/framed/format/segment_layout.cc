// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/format/segment_layout.h"

#include "util/random.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

/*! A burst opens with this many short segments, whose numbers are never reused. A receiver cannot
 * use the samples before the first header that it decodes, so early headers come often.
 */
constexpr std::uint16_t opening_segments = 8;
constexpr std::uint16_t segment_numbers = 8192;
constexpr std::size_t max_rows = 1023, max_span_segments = 2048;

std::size_t piece_count(const block_format& format, std::size_t codeword_symbols)
{
    // On a continuous carrier each piece costs a glide.
    const std::size_t shortest = format.continuous ? 512 : 12;
    std::size_t count = 32;
    while (count > 8 && codeword_symbols < count * shortest)
        count /= 2;
    return count;
}

/*! Returns the length of the runs in which symbols are dealt to pieces. A CPM's trellis bridges a
 * short erased run, which a high-rate code relies on, but each cut between runs raises the PAPR.
 */
std::size_t run_symbols(const codec& coding)
{
    return 3 * coding.info_bits() > 2 * coding.code().coded_bits() ? symbol_dealer::short_run
                                                                   : symbol_dealer::long_run;
}

//! Reverses the log2(count) bits of `index`. `count` must be a power of two.
std::size_t bit_reversed(std::size_t index, std::size_t count)
{
    std::size_t reversed = 0;
    for (; count > 1; count /= 2, index /= 2)
        reversed = 2 * reversed + index % 2;
    return reversed;
}

} // namespace

/* The delays are stratified: each piece falls in its own 1/count of the span, so a dip erases only
 * a proportional share of the pieces. The place within that interval is random, so that periodic
 * dips from a rotor cannot line up with the pieces. Bit reversal puts neighbouring pieces far
 * apart.
 */
segment_layout::segment_layout(const block_format& format, const codec& coding, interleaving spread)
    : d_format(format),
      d_spread(spread)
{
    const std::size_t codeword_symbols = coding.symbols();
    const std::size_t count = spread ? piece_count(format, codeword_symbols) : 1;
    const std::size_t glide = spread && format.continuous ? format.ramp : 0;
    const std::size_t delays = spread.depth() + 1;
    const std::size_t run =
        format.continuous ? ceil_div(codeword_symbols, count) : run_symbols(coding);
    const symbol_dealer dealer{ codeword_symbols, count, run };
    splitmix64 random(1);
    for (std::size_t j = 0; j < count; ++j)
        d_pieces.push_back({ dealer.start_of(j + 1) - dealer.start_of(j),
                             dealer.start_of(j) + (j + 1) * glide,
                             (bit_reversed(j, count) * delays + random.next() % delays) / count });
    if (spread)
        d_dealer = dealer;
    d_row_symbols = codeword_symbols + count * glide;
    for (const piece& each : d_pieces)
        d_reach = std::max(d_reach, each.delay * d_row_symbols + each.place + each.count);
}

bool segment_layout::within_limits() const
{
    return !d_spread || ((d_spread.depth() + 1) * d_row_symbols <= max_span_symbols &&
                         d_spread.depth() <= max_span_segments * full_rows(opening_segments));
}

std::size_t segment_layout::full_rows(std::size_t number) const
{
    const std::size_t slots =
        number < opening_segments ? ceil_div(d_spread.slots, opening_segments) : d_spread.slots;
    return std::clamp<std::size_t>(slots * d_format.slot_symbols() / d_row_symbols, 1, max_rows);
}

std::size_t segment_layout::rows(const segment_header& header) const
{
    if (!d_spread)
        return header.frames;
    return header.ends_burst ? std::max<std::size_t>(header.last_rows, 1)
                             : full_rows(header.number);
}

std::size_t segment_layout::symbols(const segment_header& header) const
{
    const bool is_idle = header.version > 1 && rows(header) == 0;
    return is_idle ? d_format.slot_symbols() : d_format.filled(rows(header) * d_row_symbols);
}

segment_header segment_layout::successor(segment_header header) const
{
    header.first_sequence += header.frames;
    if (d_spread) {
        header.number = next_number(header.number);
        header.frames = static_cast<std::uint16_t>(full_rows(header.number));
    }
    return header;
}

segment_header segment_layout::predecessor(segment_header header) const
{
    header.ends_burst = false;
    --header.number;
    header.frames = static_cast<std::uint16_t>(full_rows(header.number));
    header.first_sequence -= std::min<std::uint32_t>(header.frames, header.first_sequence);
    return header;
}

std::uint16_t segment_layout::next_number(std::uint16_t number)
{
    return number + 1 < segment_numbers ? number + 1 : opening_segments;
}

std::size_t segment_layout::distance(std::uint16_t from, std::uint16_t to)
{
    if (to >= from)
        return to - from;
    return to < opening_segments ? 0 : segment_numbers - from + to - opening_segments;
}

} // namespace gr::aerocpm
