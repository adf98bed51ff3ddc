// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/convolutional.h"

#include "trellis/layout.h"
#include "util/check.h"

#include <cstring>

namespace gr::aerocpm {
namespace {

void check_puncturing(const code_spec& spec)
{
    const auto& rows = spec.puncturing;
    if (!rows.empty() && rows.size() != spec.generators.size())
        refuse("puncturing has ", rows.size(), " rows; it must have one for each of the ",
               spec.generators.size(), " generators");
    for (const std::string& row : rows)
        if (row.empty() || row.size() != rows[0].size() || row.find_first_not_of("01") != std::string::npos)
            refuse("a row of puncturing is '", row, "'; rows must be equally long and hold only 0 and 1");
}

} // namespace

convolutional_code::convolutional_code(const code_spec& spec)
    : d_info_bits(in_range("info_bits", spec.info_bits, 64, 65536))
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
    d_outputs.resize(d_machine.edges());
    for (int e = 0; e < d_machine.edges(); ++e) {
        const trellis::edge edge = shift_register_edge(spec.generators, d_memory, e);
        d_machine.sections[0].edges.push_back(edge);
        std::array<std::uint8_t, 8> bits{};
        for (std::size_t g = 0; g < outputs; ++g)
            bits[g] = (edge.bits >> g) & 1;
        std::memcpy(&d_outputs[((e & 1) << d_memory) | (e >> 1)], bits.data(), bits.size());
    }

    for (std::size_t t = 0; t < d_info_bits; ++t)
        for (std::size_t g = 0; g < outputs; ++g)
            if (spec.puncturing.empty() || spec.puncturing[g][t % spec.puncturing[g].size()] == '1')
                d_kept.push_back(static_cast<std::int32_t>(t * outputs + g));
    if (coded_bits() < d_info_bits)
        refuse("puncturing leaves ", coded_bits(), " bits; it must leave at least the ", d_info_bits,
               " information bits");
    d_unpunctured.resize(d_info_bits * outputs + sizeof(std::uint64_t));
}

void convolutional_code::encode(span<const std::uint8_t> info, std::uint8_t* coded)
{
    const int memory = d_memory;
    const std::size_t stride = d_machine.soft_bits;
    const std::uint64_t* outputs = d_outputs.data();
    std::uint8_t* const all = d_unpunctured.data();

    unsigned shift_register = 0;
    for (const std::uint8_t bit : info.subspan(d_info_bits - memory, memory))
        shift_register = (shift_register >> 1) | ((bit & 1U) << memory);
    std::uint8_t* next = all;
    for (const std::uint8_t bit : info.first(d_info_bits)) {
        shift_register = (shift_register >> 1) | ((bit & 1U) << memory);
        std::memcpy(next, &outputs[shift_register], sizeof(std::uint64_t));
        next += stride;
    }
    for (const std::int32_t place : d_kept)
        *coded++ = all[place];
}

} // namespace gr::aerocpm
