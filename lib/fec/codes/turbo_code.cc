// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/lte.h"
#include "fec/trellis_code.h"

namespace gr::aerocpm {

namespace {

/*! The turbo code of 3GPP TS 36.212, clause 5.1.3.2, with the rate matching of clause 5.1.4.1.
 *
 * "Outer" is its first constituent encoder, and "inner" the one behind the QPP interleaver. The
 * inner decoder runs first, so it observes the systematic bits.
 */
class turbo_code : public concatenated_code
{
public:
    explicit turbo_code(const code_spec& spec) : turbo_code(spec, qpp_permutation(spec.info_bits))
    {
    }

    identity identify() const override { return with_structure({ "turbo", {} }); }

    soft_stages make_stages(const siso_options& given) const override
    {
        siso_options options = given;
        options.settles_quickly = coded_bits() >= 2 * info_bits();
        const trellis machine = d_inner.observed_machine();
        std::vector<std::int32_t> interleaved(d_inner.steps(), -1);
        for (std::size_t t = 0; t < info_bits(); ++t)
            interleaved[t] = d_inner_inputs[t].place / 2;
        return in_series(std::make_unique<trellis_stage>(
                             machine, d_inner.steps(), d_inner.ends(), interleaved, options),
                         trellis_stage::in_order(
                             machine, d_outer.steps(), d_outer.ends(), info_bits(), options));
    }

private:
    turbo_code(const code_spec& spec, const std::vector<std::int32_t>& order)
        : concatenated_code(
              recursive_constituent(spec, order.size(), { lte_forward, lte_feedback }),
              { order.size(), { lte_forward, lte_feedback }, true })
    {
        d_observations = 4 * d_inner.steps();
        std::vector<std::size_t> inner_step(order.size());
        for (std::size_t t = 0; t < order.size(); ++t) {
            d_inner_inputs.push_back(outer_bit(order[t], systematic));
            inner_step[order[t]] = t;
        }
        for (std::size_t t = 0; t < info_bits(); ++t)
            d_sent.insert(d_sent.end(),
                          { inner_bit(inner_step[t], systematic),
                            observed_by_outer(t, parity),
                            inner_bit(t, parity) });
        for (const bool inner : { false, true })
            for (std::size_t t = info_bits(); t < d_outer.steps(); ++t)
                for (const std::size_t generator : { systematic, parity })
                    d_sent.push_back(inner ? inner_bit(t, generator)
                                           : observed_by_outer(t, generator));
        if (spec.rate != 0) {
            permute(lte_rate_matching_order(spec.info_bits));
            d_sent.resize(optional_bits_at(spec.rate, 0.333, info_bits(), 0, d_sent.size()));
        }
    }

    //! The outer stage's observations follow the inner one's.
    code_bit observed_by_outer(std::size_t step, std::size_t generator) const
    {
        code_bit made = outer_bit(step, generator);
        made.place += static_cast<std::int32_t>(2 * d_inner.steps());
        return made;
    }
};

} // namespace

std::unique_ptr<binary_code> make_turbo_code(const code_spec& spec)
{
    return std::make_unique<turbo_code>(spec);
}

} // namespace gr::aerocpm
