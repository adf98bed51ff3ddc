// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <vector>

namespace gr::aerocpm {

/*! A finite-state machine, as the SISO sees it.
 *
 * The log-likelihood of an edge is the dot product of its point with the step's
 * observation, plus the LLR of each of its soft bits that is set. A modulator's soft
 * bits are its input bits; a convolutional code has no points, and its soft bits are
 * its output bits.
 *
 * Throughout the module an LLR is ln(P(1) / P(0)): positive means 1, as in gr-fec.
 */
struct trellis {
    struct edge {
        int to;    //!< The next state.
        int bits;  //!< The soft bits, the first one in the least significant place.
        int point; //!< An index into the section's points.

        bool operator==(const edge& other) const
        {
            return to == other.to && bits == other.bits && point == other.point;
        }
    };

    struct section {
        std::vector<edge> edges;   //!< Indexed by (state << input_bits) + input.
        std::vector<float> points; //!< Each point has `dimensions` coordinates in [-1, 1].
    };

    static constexpr int max_edges = 2048;
    static constexpr int max_soft_bits = 8;
    static constexpr int max_dimensions = 64;

    int states = 1;
    int input_bits = 1;
    int soft_bits = 1;
    int dimensions = 0;
    std::vector<section> sections; //!< Step t uses section t modulo the number of sections.

    int edges() const { return states << input_bits; }
};

//! What a decoder knows about the ends of a path.
enum class boundary {
    open,        //!< The path starts and ends in any state.
    from_zero,   //!< The path starts in state 0 and ends in any state.
    terminated,  //!< The path starts and ends in state 0.
    tail_biting, //!< The path ends in the state that it started in.
    given //!< The path is a slice of a longer one, and the state metrics at its ends are given.
};

} // namespace gr::aerocpm
