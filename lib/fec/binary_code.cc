// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/binary_code.h"

#include "fec/interleaver.h"

namespace gr::aerocpm {

void binary_code::interleave(const code_spec& spec, std::size_t /*symbol_bits*/)
{
    permute(s_random_permutation(
        static_cast<int>(coded_bits()), spec.interleaver_spread, spec.interleaver_seed));
}

void binary_code::permute(const std::vector<std::int32_t>& permutation)
{
    const std::vector<code_bit> before = d_sent;
    for (std::size_t i = 0; i < before.size(); ++i)
        d_sent[i] = before[permutation[i]];
}

void binary_code::gather(const std::vector<code_bit>& chosen, std::uint8_t* out) const
{
    const std::uint8_t* const mother = d_mother.data();
#pragma GCC unroll 8
    for (const code_bit& each : chosen)
        *out++ = mother[each.source];
}

void binary_code::encode(span<const std::uint8_t> info, std::uint8_t* coded)
{
    encode_mother(info.data());
    gather(d_sent, coded);
}

span<const float> binary_code::arrange(span<const float> llrs, std::vector<float>& scratch) const
{
    if (d_observations == 0)
        return llrs;
    scratch.resize(d_observations); // Punctured positions stay zero.
    float* const places = scratch.data();
    const float* llr = llrs.data();
#pragma GCC unroll 8
    for (const code_bit& each : d_sent)
        places[each.place] = *llr++;
    return scratch;
}

} // namespace gr::aerocpm
