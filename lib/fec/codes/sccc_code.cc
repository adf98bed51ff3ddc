// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/interleaver.h"
#include "fec/trellis_code.h"
#include "util/check.h"

#include <cmath>

namespace gr::aerocpm {

namespace {

/*! A serially concatenated convolutional code, or SCCC (Benedetto, Divsalar, Montorsi and Pollara
 * 1998, "Serial concatenation of interleaved codes"): two equal recursive codes, the outer one
 * punctured to rate 2/3.
 *
 * The inner code's systematic bits are the outer code's output. The outer parity among them is
 * punctured too, as in CCSDS 131.2-B; otherwise high rates would leave the inner code no parity.
 */
class sccc_code : public concatenated_code
{
public:
    explicit sccc_code(const code_spec& spec)
        : sccc_code(spec, recursive_constituent(spec, checked_info_bits(spec), spec.generators))
    {
    }

    identity identify() const override { return with_structure({ "sccc", d_outer.polynomials() }); }

    soft_stages make_stages(const siso_options& options) const override
    {
        return in_series(trellis_stage::in_order(d_inner.observed_machine(),
                                                 d_inner.steps(),
                                                 d_inner.ends(),
                                                 d_inner.info_bits(),
                                                 options),
                         outer_stage(d_inner_inputs, options));
    }

private:
    sccc_code(const code_spec& spec, const convolutional_code& outer)
        : concatenated_code(outer, { outer.steps() + outer.steps() / 2, spec.generators, true })
    {
        const std::size_t tail = outer.steps() - info_bits();
        const std::size_t outer_parity = outer.steps() / 2;
        const std::size_t inputs = d_inner.info_bits();
        const std::size_t steps = d_inner.steps();
        d_observations = 2 * steps;

        const std::size_t spare = optional_bits_at(
            spec.rate, 0.333, info_bits(), outer.steps() + tail, outer_parity + steps);
        const double wanted =
            in_range("inner_share", spec.inner_share, 0.1, 1) * static_cast<double>(spare);
        const std::size_t inner_count = std::clamp<std::size_t>(
            std::lround(wanted), spare - std::min(spare, outer_parity), steps);
        const auto inner_kept = spread_evenly(inner_count, steps, outer.period());
        const auto outer_kept = spread_evenly(spare - inner_count, outer_parity, outer.period());

        // Each outer bit, and whether it is sent.
        std::vector<std::pair<code_bit, bool>> outer_word;
        for (std::size_t t = 0; t < outer.steps(); ++t) {
            outer_word.emplace_back(outer_bit(t, systematic), true);
            if (t % 2 == 1)
                outer_word.emplace_back(outer_bit(t, parity), outer_kept[t / 2]);
        }
        const auto order =
            s_random_permutation(static_cast<int>(inputs), -1, spec.interleaver_seed);
        for (const std::int32_t i : order)
            d_inner_inputs.push_back(outer_word[i].first);
        for (std::size_t t = 0; t < steps; ++t) {
            if (t >= inputs || outer_word[order[t]].second)
                d_sent.push_back(inner_bit(t, systematic));
            if (inner_kept[t])
                d_sent.push_back(inner_bit(t, parity));
        }
    }
};

} // namespace

std::unique_ptr<binary_code> make_sccc_code(const code_spec& spec)
{
    return std::make_unique<sccc_code>(spec);
}

} // namespace gr::aerocpm
