// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/trellis_code.h"

namespace gr::aerocpm {

namespace {

//! No code: the information bits themselves, as a trellis of one state.
class uncoded : public trellis_code
{
public:
    explicit uncoded(const code_spec& spec)
        : trellis_code({ checked_info_bits(spec), { 1 }, false })
    {
        for (std::size_t t = 0; t < info_bits(); ++t)
            d_sent.push_back(outer_bit(t, 0));
    }

    identity identify() const override { return { "none", outer_rows(d_sent) }; }
    bool protects() const override { return false; }
};

} // namespace

std::unique_ptr<binary_code> make_uncoded(const code_spec& spec)
{
    return std::make_unique<uncoded>(spec);
}

} // namespace gr::aerocpm
