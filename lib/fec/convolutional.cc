// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/convolutional.h"

#include "trellis/layout.h"
#include "util/check.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

void check_puncturing(const code_spec& spec)
{
    const auto& rows = spec.puncturing;
    if (!rows.empty() && rows.size() != spec.generators.size())
        refuse("puncturing has ",
               rows.size(),
               " rows; it must have one for each of the ",
               spec.generators.size(),
               " generators");
    for (const std::string& row : rows)
        if (row.empty() || row.size() != rows[0].size() ||
            row.find_first_not_of("01") != std::string::npos)
            refuse("a row of puncturing is '",
                   row,
                   "'; rows must be equally long and hold only 0 and 1");
}

} // namespace

convolutional_code::convolutional_code(const code_spec& spec)
    : d_info_bits(in_range("info_bits", spec.info_bits, 64, 65536)),
      d_generators(spec.generators)
{
    const std::size_t outputs =
        in_range("the number of generators", spec.generators.size(), 1, trellis::max_soft_bits);
    for (const int generator : spec.generators)
        while (in_range("a generator (in decimal)", generator, 1, 0777) >> (d_memory + 1) != 0)
            ++d_memory;
    check_puncturing(spec);

    d_machine.states = 1 << d_memory;
    d_machine.soft_bits = static_cast<int>(outputs);
    d_machine.sections.resize(1);
    for (int e = 0; e < d_machine.edges(); ++e)
        d_machine.sections[0].edges.push_back(shift_register_edge(spec.generators, d_memory, e));

    for (std::size_t t = 0; t < d_info_bits; ++t)
        for (std::size_t g = 0; g < outputs; ++g)
            if (spec.puncturing.empty() ||
                spec.puncturing[g][t % spec.puncturing[g].size()] == '1') {
                d_kept.push_back(static_cast<std::int32_t>(t * outputs + g));
                d_sources.push_back(static_cast<std::int32_t>(g * d_info_bits + t));
            }
    if (coded_bits() < d_info_bits)
        refuse("puncturing leaves ",
               coded_bits(),
               " bits; it must leave at least the ",
               d_info_bits,
               " information bits");
    d_history.resize(d_memory + d_info_bits);
    d_outputs.resize(d_info_bits * outputs);
}

void convolutional_code::interleave(const std::vector<std::int32_t>& permutation)
{
    for (auto* places : { &d_kept, &d_sources }) {
        const std::vector<std::int32_t> before = *places;
        for (std::size_t i = 0; i < before.size(); ++i)
            (*places)[i] = before[permutation[i]];
    }
}

void convolutional_code::encode(span<const std::uint8_t> info, std::uint8_t* coded)
{
    std::copy(
        info.begin(), info.end(), std::copy(info.end() - d_memory, info.end(), d_history.begin()));
    std::fill(d_outputs.begin(), d_outputs.end(), 0);
    std::uint8_t* const outputs = d_outputs.data();
    for (std::size_t g = 0; g < d_generators.size(); ++g) {
        std::uint8_t* const output = outputs + g * d_info_bits;
        for (int tap = 0; tap <= d_memory; ++tap)
            if (((d_generators[g] >> tap) & 1) != 0)
                std::transform(
                    output, output + d_info_bits, &d_history[tap], output, [](auto sum, auto bit) {
                        return sum ^ (bit & 1);
                    });
    }
#pragma GCC unroll 8
    for (const std::int32_t source : d_sources)
        *coded++ = outputs[source];
}

} // namespace gr::aerocpm
