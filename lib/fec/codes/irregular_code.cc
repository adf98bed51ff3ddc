// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/interleaver.h"
#include "fec/sliced_core.h"
#include "fec/trellis_code.h"
#include "util/check.h"

#include <cmath>

namespace gr::aerocpm {
namespace {

constexpr double highest_rate = 0.98;

struct subcode {
    std::size_t steps;
    std::size_t optional_bits; //!< The sent bits beyond one a step.
};

std::size_t checked_slice_steps(const code_spec& spec)
{
    // A slice's information bits fill whole 16-bit words.
    constexpr int unit = 16 * code_slices;
    if (spec.info_bits < 2 * unit || spec.info_bits > 65536 || spec.info_bits % unit != 0)
        refuse("info_bits is ",
               spec.info_bits,
               "; for an irregular code it must be a multiple of ",
               unit,
               ", from ",
               2 * unit,
               " to 65536");
    return static_cast<std::size_t>(spec.info_bits) / code_slices;
}

//! Divides a slice's steps and sent bits among the subcodes, as docs/air-format.md specifies.
std::vector<subcode> subcodes_of(const code_spec& spec, std::size_t steps)
{
    if (!spec.puncturing.empty())
        refuse("puncturing is for convolutional codes; give the irregular code a rate instead");
    const std::size_t most_optional =
        in_range("the number of generators", spec.generators.size(), 2, trellis::max_soft_bits) - 1;
    const double lowest_rate = 1 / static_cast<double>(spec.generators.size());
    const double least_allowed = std::floor(100 * lowest_rate) / 100; // Users write 1/3 as 0.33.
    if (spec.subcode_rates.size() != spec.subcode_shares.size())
        refuse("there are ",
               spec.subcode_rates.size(),
               " subcode_rates and ",
               spec.subcode_shares.size(),
               " subcode_shares; each rate needs its share");
    const bool is_regular = spec.subcode_rates.empty();
    const auto rates = is_regular ? std::vector{ lowest_rate } : spec.subcode_rates;
    const auto shares = is_regular ? std::vector{ 1.0 } : spec.subcode_shares;
    in_range("the number of subcodes", rates.size(), 1, 16);
    if (!std::is_sorted(rates.begin(), rates.end()))
        refuse("subcode_rates must rise; put the lowest rate first");

    double all_shares = 0;
    for (const double share : shares)
        all_shares += in_range("a subcode's share", share, 1e-6, 1e6);
    std::vector<subcode> made;
    std::vector<double> wanted; // The optional bits up to the end of each subcode.
    double share = 0;
    for (std::size_t i = 0, first = 0; i < rates.size(); first += made[i++].steps) {
        share += shares[i];
        made.push_back({ std::lround(static_cast<double>(steps) * share / all_shares) - first, 0 });
        const double rate = in_range("with this number of generators, each of subcode_rates",
                                     rates[i],
                                     least_allowed,
                                     highest_rate);
        wanted.push_back((i > 0 ? wanted.back() : 0) +
                         static_cast<double>(made[i].steps) * (1 / rate - 1));
    }

    const auto length = static_cast<double>(steps);
    const double bits = spec.rate == 0
                            ? length + wanted.back()
                            : length / in_range("rate", spec.rate, least_allowed, highest_rate);
    // A slice has an even number of bits, which fill whole quaternary symbols.
    const double optional = std::max(2 * std::round(bits / 2) - length, 2.0);
    std::size_t given = 0;
    for (std::size_t i = 0; i < made.size(); ++i) {
        const std::size_t due = std::lround(optional * wanted[i] / wanted.back());
        given += made[i].optional_bits = std::min(due - given, most_optional * made[i].steps);
    }
    return made;
}

/*! An irregular convolutional code (Tuechler and Hagenauer 2002, "EXIT charts of irregular codes").
 *
 * One feed-forward, tail-biting trellis is punctured to another rate in each of its subcodes. Low
 * rates start the iterations with a CPM early, and high rates win the rate back. The pattern
 * repeats in every slice, so that one codeword fills the decoder's vector lanes.
 */
class irregular_code : public trellis_code
{
public:
    explicit irregular_code(const code_spec& spec)
        : trellis_code({ code_slices * checked_slice_steps(spec), spec.generators, false }),
          d_steps(info_bits() / code_slices),
          d_rows(d_steps * d_outer.generators(), -1)
    {
        std::size_t first = 0;
        for (const subcode& part : subcodes_of(spec, d_steps)) {
            puncture(first, part);
            first += part.steps;
        }
        for (std::int32_t& row : d_rows)
            row = row < 0 ? row : static_cast<std::int32_t>(d_bits++);
        const std::size_t outputs = d_outer.generators();
        for (std::size_t i = 0; i < code_slices * d_rows.size(); ++i)
            if (d_rows[i % d_rows.size()] >= 0)
                d_sent.push_back(outer_bit(i / outputs, i % outputs));
    }

    identity identify() const override { return identify_as("irregular"); }

    void interleave(const code_spec& spec, std::size_t symbol_bits) override
    {
        d_interleaver = choose_shifts(s_random_permutation(static_cast<int>(d_bits),
                                                           spec.interleaver_spread,
                                                           spec.interleaver_seed),
                                      find_partners(),
                                      symbol_bits,
                                      spec.interleaver_seed);
        std::vector<std::int32_t> permutation;
        for (std::size_t slice = 0; slice < code_slices; ++slice)
            for (const auto& [place, shift] : d_interleaver)
                permutation.push_back(
                    static_cast<std::int32_t>((slice + shift) % code_slices * d_bits + place));
        permute(permutation);
    }

    //! The modulator's slices are alike only if each has whole symbols and multi-h cycles.
    bool is_sliced_with(const trellis& modulator) const override
    {
        return d_bits % (modulator.soft_bits * modulator.sections.size()) == 0;
    }

    std::unique_ptr<decoder_core> make_core_with(const trellis& modulator,
                                                 std::size_t steps,
                                                 const siso_options& options) const override
    {
        if (!is_sliced_with(modulator))
            return trellis_code::make_core_with(modulator, steps, options);
        return make_sliced_core({ modulator, steps, d_outer.machine(), d_rows, d_interleaver },
                                options);
    }

private:
    //! Marks a subcode's sent bits in d_rows: all of the last generator's, and then as many of each
    //! earlier generator's as there are optional bits left.
    void puncture(std::size_t first, const subcode& part)
    {
        const std::size_t outputs = d_outer.generators();
        std::size_t left = part.steps + part.optional_bits;
        for (std::size_t g = outputs; g-- > 0;) {
            const std::size_t kept = std::min(left, part.steps);
            left -= kept;
            const auto marks =
                spread_evenly(kept, part.steps, g == outputs - 2 ? d_outer.period() : 1);
            for (std::size_t t = 0; t < part.steps; ++t)
                d_rows[(first + t) * outputs + g] = marks[t] ? 0 : -1;
        }
    }

    //! Finds the paths of weight two that leave state 0 and return to it within a slice's length.
    bit_partners find_partners() const
    {
        struct path {
            std::size_t step;
            int edge;
            std::vector<slice_bit> ones;
        };
        const trellis machine = d_outer.machine();
        bit_partners partners(d_bits);
        for (std::size_t start = 0; start < d_steps; ++start)
            for (std::vector<path> open{ { start, 1, {} } }; !open.empty();) {
                auto [step, taken, ones] = std::move(open.back());
                open.pop_back();
                const trellis::edge& edge = machine.sections[0].edges[taken];
                for (int g = 0; g < machine.soft_bits; ++g)
                    if (const std::int32_t row = d_rows[step % d_steps * machine.soft_bits + g];
                        row >= 0 && (edge.bits >> g & 1) != 0)
                        ones.push_back({ static_cast<std::size_t>(row), step / d_steps });
                if (edge.to == 0 && ones.size() == 2) {
                    const std::size_t apart = ones[1].shift - ones[0].shift;
                    partners[ones[0].place].push_back({ ones[1].place, apart });
                    partners[ones[1].place].push_back({ ones[0].place, code_slices - apart });
                }
                if (edge.to != 0 && ones.size() <= 2 && step + 1 < start + d_steps)
                    for (const int input : { 0, 1 })
                        open.push_back({ step + 1, 2 * edge.to + input, ones });
            }
        return partners;
    }

    std::size_t d_steps;    //!< In a slice.
    std::size_t d_bits = 0; //!< The sent bits in a slice.
    //! For each output of each step of a slice, its index among the slice's sent bits, or -1.
    std::vector<std::int32_t> d_rows;
    sliced_interleaver d_interleaver;
};

} // namespace

std::unique_ptr<binary_code> make_irregular_code(const code_spec& spec)
{
    return std::make_unique<irregular_code>(spec);
}

} // namespace gr::aerocpm
