// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/trellis.h"

#include <array>
#include <cstdint>

namespace gr::aerocpm {

/*! A trellis section's edges, sorted in each order that the kernels need.
 *
 * The layout can be built at compile time, which lets the compiler unroll a kernel completely.
 */
template <std::size_t Capacity>
struct edge_layout {
    std::array<std::int16_t, Capacity> to{}, point{};
    std::array<std::int16_t, Capacity> incoming{}; //!< The edges, sorted by their next state.
    //! Edges with the same soft bits form a group. Groups are equally large.
    std::array<std::int16_t, Capacity> group{}, grouped{}, group_bits{};
    int groups = 0;

    template <typename Edges>
    constexpr explicit edge_layout(const Edges& edges, int states)
    {
        const auto count = static_cast<std::int16_t>(edges.size());
        for (std::int16_t e = 0; e < count; ++e) {
            to[e] = static_cast<std::int16_t>(edges[e].to);
            point[e] = static_cast<std::int16_t>(edges[e].point);
            while (group[e] < groups && group_bits[group[e]] != edges[e].bits)
                ++group[e];
            if (group[e] == groups)
                group_bits[groups++] = static_cast<std::int16_t>(edges[e].bits);
        }
        sort_by(to, states, count, incoming);
        sort_by(group, groups, count, grouped);
    }

private:
    static constexpr void sort_by(const std::array<std::int16_t, Capacity>& key,
                                  int keys,
                                  std::int16_t count,
                                  std::array<std::int16_t, Capacity>& order)
    {
        std::size_t filled = 0;
        for (int k = 0; k < keys; ++k)
            for (std::int16_t e = 0; e < count; ++e)
                if (key[e] == k)
                    order[filled++] = e;
    }
};

//! The trellis of PCM/FM at one sample a symbol, without Rimoldi's tilt. From state p, bit u gives
//! the 20-PSK point 2p + 7u and leads to state p + 7u mod 10. Every edge has a point of its own.
constexpr std::array<trellis::edge, 20> pcm_fm_edges()
{
    std::array<trellis::edge, 20> edges{};
    for (int e = 0; e < 20; ++e)
        edges[e] = { (e / 2 + 7 * (e % 2)) % 10, e % 2, e };
    return edges;
}

//! The phase of edge e's point in the PCM/FM trellis, in twentieths of a turn.
constexpr int pcm_fm_angle(int e) { return (e - e % 2 + 7 * (e % 2)) % 20; }

//! The trellis of quaternary CPM with h = Numerator / Phases. A state is the phase, then the latest
//! `History` symbols. Every edge has a point of its own.
template <int Numerator, int Phases, int History, bool Gray>
constexpr auto quaternary_edges()
{
    constexpr int history_bits = 2 * History;
    constexpr int count = 4 * Phases << history_bits;
    std::array<trellis::edge, count> edges{};
    for (int e = 0; e < count; ++e) {
        const int label = e & 3;
        const int word = (e & ((4 << history_bits) - 4)) | (Gray ? label ^ (label >> 1) : label);
        const int phase = ((e >> (history_bits + 2)) + Numerator * (word >> history_bits)) % Phases;
        edges[e] = { (phase << history_bits) | (word & ((1 << history_bits) - 1)),
                     (label >> 1) | ((label & 1) << 1),
                     e };
    }
    return edges;
}

//! Returns edge e of a convolutional code. A generator's most significant bit taps the register's
//! newest bit. In a recursive code the last generator is the feedback, so its output is systematic.
template <typename Generators>
constexpr trellis::edge
shift_register_edge(const Generators& generators, int memory, bool recursive, int e)
{
    const int fed_back = recursive ? __builtin_parity((e >> 1) & generators.back()) : 0;
    const int shift_register = (((e & 1) ^ fed_back) << memory) | (e >> 1);
    int bits = 0;
    for (std::size_t g = 0; g < generators.size(); ++g)
        bits |= __builtin_parity(static_cast<unsigned>(shift_register & generators[g])) << g;
    return { shift_register >> 1, bits, 0 };
}

//! Converts a code's edge for a decoder that observes the channel: the output bits index the edge's
//! point, and the input bit becomes its soft bit.
constexpr trellis::edge observed_edge(trellis::edge edge, int e)
{
    return { edge.to, e & 1, edge.bits };
}

template <bool Recursive, bool Observed, int Memory, int... Generators>
constexpr std::array<trellis::edge, (2 << Memory)> shift_register_edges()
{
    constexpr std::array<int, sizeof...(Generators)> generators{ Generators... };
    std::array<trellis::edge, (2 << Memory)> edges{};
    for (int e = 0; e < (2 << Memory); ++e) {
        edges[e] = shift_register_edge(generators, Memory, Recursive, e);
        edges[e] = Observed ? observed_edge(edges[e], e) : edges[e];
    }
    return edges;
}

} // namespace gr::aerocpm
