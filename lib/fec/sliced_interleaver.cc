// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/sliced_interleaver.h"

#include "util/random.h"

#include <algorithm>
#include <array>

namespace gr::aerocpm {
namespace {

//! A set of slices, with a bit for each.
using slice_set = std::uint32_t;
static_assert(code_slices == 32);

//! Cycles of at least this length count as equally good.
constexpr std::size_t long_enough = 20;

slice_set rotated(slice_set slices, std::size_t by)
{
    by %= code_slices;
    return by == 0 ? slices : slices << by | slices >> (code_slices - by);
}

//! Finds shortest walks that alternate between the code's partners and the modulator's neighbours.
//! It follows all slices at once, by Dijkstra's algorithm with a bucket for each length.
class cycle_finder
{
public:
    cycle_finder(const sliced_interleaver& interleaver,
                 const bit_partners& partners,
                 std::size_t symbol_bits)
        : d_interleaver(interleaver),
          d_partners(partners),
          d_output_of(interleaver.size()),
          d_neighbours(interleaver.size())
    {
        const std::size_t bits = interleaver.size();
        for (std::size_t i = 0; i < bits; ++i)
            d_output_of[interleaver[i].place] = i;
        const std::size_t reach = std::min(long_enough * symbol_bits, bits);
        // The neighbours are sought among the outputs of three slices in a row.
        for (std::size_t i = 0; i < bits; ++i)
            for (std::size_t j = bits + i - reach; j <= bits + i + reach; ++j) {
                const auto [near, far] = std::minmax({ (bits + i) / symbol_bits, j / symbol_bits });
                const std::size_t input = interleaver[j % bits].place;
                if (far - near + 1 < long_enough && j != bits + i && !partners[input].empty())
                    d_neighbours[i].push_back(
                        { input, code_slices - 1 + j / bits, far - near + 1 });
            }
    }

    std::size_t output_of(std::size_t input) const { return d_output_of[input]; }

    /*! For each slice of the outputs, the length of the shortest walk from input `bit` of slice 0
     * to that bit's output in the slice. Only the inputs before `bit` have shifts, and are used.
     */
    std::array<std::size_t, code_slices> lengths(std::size_t bit)
    {
        std::array<std::size_t, code_slices> found{};
        found.fill(long_enough);
        d_reached.assign(long_enough * (bit + 1), 0);
        std::vector<slice_set> seen(bit + 1);
        cross_code(bit, 1, 0, bit);
        for (std::size_t length = 1; length < long_enough && ~seen[bit] != 0; ++length)
            for (std::size_t input = 0; input <= bit; ++input) {
                const slice_set fresh = d_reached[length * (bit + 1) + input] & ~seen[input];
                seen[input] |= fresh;
                if (fresh != 0 && input < bit)
                    cross_code(input, rotated(fresh, shift_of(input)), length, bit);
                for (std::size_t slice = 0; input == bit && slice < code_slices; ++slice)
                    found[slice] = (fresh >> slice & 1) != 0 ? length : found[slice];
            }
        return found;
    }

private:
    struct neighbour {
        std::size_t input, shift, length;
    };

    std::size_t shift_of(std::size_t input) const
    {
        return d_interleaver[d_output_of[input]].shift;
    }

    //! Steps from an input in these slices to its partners, and on to their outputs' neighbours.
    void cross_code(std::size_t input, slice_set slices, std::size_t length, std::size_t last)
    {
        for (const slice_bit& partner : d_partners[input]) {
            if (partner.place >= last)
                continue;
            const slice_set outputs =
                rotated(slices, partner.shift + code_slices - shift_of(partner.place));
            for (const neighbour& next : d_neighbours[d_output_of[partner.place]])
                if (next.input <= last && length + next.length < long_enough)
                    d_reached[(length + next.length) * (last + 1) + next.input] |=
                        rotated(outputs, next.shift);
        }
    }

    const sliced_interleaver& d_interleaver;
    const bit_partners& d_partners;
    std::vector<std::size_t> d_output_of;
    std::vector<std::vector<neighbour>> d_neighbours; //!< For each output.
    //! By length and input: the slices in which a walk has reached the input's output.
    std::vector<slice_set> d_reached;
};

} // namespace

sliced_interleaver choose_shifts(const std::vector<std::int32_t>& permutation,
                                 const bit_partners& partners,
                                 std::size_t symbol_bits,
                                 std::uint32_t seed)
{
    sliced_interleaver made;
    for (const std::int32_t place : permutation)
        made.push_back({ static_cast<std::size_t>(place), 0 });
    cycle_finder finder(made, partners, symbol_bits);
    splitmix64 random(seed);
    for (std::size_t input = 0; input < made.size(); ++input) {
        std::size_t& shift = made[finder.output_of(input)].shift;
        const std::size_t first = shift = random.next() % code_slices;
        if (partners[input].empty())
            continue;
        const auto lengths = finder.lengths(input);
        // A walk that ends half the codeword away closes after a second round.
        const auto shortest_cycle = [&](std::size_t with) {
            return std::min(lengths[(code_slices - with) % code_slices],
                            2 * lengths[(code_slices * 3 / 2 - with) % code_slices]);
        };
        for (std::size_t k = 1; k < code_slices; ++k)
            if (const std::size_t other = (first + k) % code_slices;
                shortest_cycle(other) > shortest_cycle(shift))
                shift = other;
    }
    return made;
}

} // namespace gr::aerocpm
