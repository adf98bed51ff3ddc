// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/convolutional.h"

#include "trellis/layout.h"
#include "util/check.h"

#include <algorithm>

namespace gr::aerocpm {

convolutional_code::convolutional_code(std::size_t info_bits,
                                       const std::vector<int>& generators,
                                       bool recursive)
    : d_info_bits(info_bits),
      d_generators(generators),
      d_recursive(recursive)
{
    in_range("the number of generators",
             generators.size(),
             recursive ? 2 : 1,
             recursive ? 2 : trellis::max_soft_bits);
    for (const int generator : generators)
        while (in_range("a generator (in decimal)", generator, 1, 0777) >> (d_memory + 1) != 0)
            ++d_memory;
    if (recursive && generators.back() >> d_memory == 0)
        refuse("the feedback generator (in decimal) is ",
               generators.back(),
               "; it must be as long as the other, from ",
               1 << d_memory,
               " up");
    d_history.resize(d_memory + steps());
}

trellis convolutional_code::machine() const
{
    trellis made;
    made.states = 1 << d_memory;
    made.soft_bits = static_cast<int>(generators());
    made.sections.resize(1);
    for (int e = 0; e < made.edges(); ++e)
        made.sections[0].edges.push_back(
            shift_register_edge(d_generators, d_memory, d_recursive, e));
    return made;
}

trellis convolutional_code::observed_machine() const
{
    trellis made = machine();
    made.dimensions = std::exchange(made.soft_bits, 1);
    auto& [edges, points] = made.sections[0];
    for (int e = 0; e < made.edges(); ++e)
        edges[e] = observed_edge(edges[e], e);
    for (int bits = 0; bits < 1 << made.dimensions; ++bits)
        for (int g = 0; g < made.dimensions; ++g)
            points.push_back(static_cast<float>((bits >> g) & 1));
    return made;
}

void convolutional_code::encode(const std::uint8_t* info, std::uint8_t* outputs)
{
    std::uint8_t* const entering = &d_history[d_memory];
    if (d_recursive) {
        const auto feedback = static_cast<unsigned>(d_generators.back());
        unsigned state = 0;
        for (std::size_t t = 0; t < d_info_bits; ++t) {
            const unsigned bit = (info[t] & 1U) ^ __builtin_parity(state & feedback);
            entering[t] = static_cast<std::uint8_t>(bit);
            state = (bit << d_memory | state) >> 1U;
        }
    } else {
        std::copy_n(info + d_info_bits - d_memory, d_memory, d_history.data());
        std::copy_n(info, d_info_bits, entering);
    }
    const std::size_t count = steps();
    for (const int generator : d_generators) {
        std::fill_n(outputs, count, 0);
        for (int tap = 0; tap <= d_memory; ++tap)
            if (((generator >> tap) & 1) != 0)
                std::transform(
                    outputs, outputs + count, &d_history[tap], outputs, [](auto sum, auto bit) {
                        return sum ^ (bit & 1);
                    });
        outputs += count;
    }
}

} // namespace gr::aerocpm
