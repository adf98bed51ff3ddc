// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/trellis_code.h"

namespace gr::aerocpm {

namespace {

//! A terminated recursive systematic code, with its parity punctured evenly to any rate.
class recursive_code : public trellis_code
{
public:
    explicit recursive_code(const code_spec& spec)
        : trellis_code(recursive_constituent(spec, checked_info_bits(spec), spec.generators))
    {
        const std::size_t steps = d_outer.steps();
        const auto kept = spread_evenly(
            optional_bits_at(spec.rate, 0.5, info_bits(), steps, steps), steps, d_outer.period());
        for (std::size_t t = 0; t < steps; ++t) {
            d_sent.push_back(outer_bit(t, systematic));
            if (kept[t])
                d_sent.push_back(outer_bit(t, parity));
        }
    }

    identity identify() const override { return identify_as("recursive"); }
};

} // namespace

std::unique_ptr<binary_code> make_recursive_code(const code_spec& spec)
{
    return std::make_unique<recursive_code>(spec);
}

} // namespace gr::aerocpm
