// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/ar4ja.h"

#include <volk/volk_alloc.hh>

#include <string>

namespace gr::aerocpm {

/*! The order of a layered decoder's work, as places in its memory.
 *
 * A column's posteriors are kept as its latest edge rotated them, with the first vector repeated at
 * the end. So a rotation is only an offset. Each column has two buffers, which its edges use in
 * turn.
 */
struct layered_schedule {
    struct edge {
        std::uint32_t from, to, rotation;        //!< of an update
        std::uint32_t settled, settled_rotation; //!< after a whole iteration
    };

    std::size_t size;
    std::vector<std::size_t> degrees;       //!< of the layers
    std::array<std::vector<edge>, 2> edges; //!< in even and in odd iterations
};

/*! Layered belief propagation for one LDPC codeword, with a circulant's checks in the vector lanes.
 *
 * The arithmetic has 8 bits, and gives the same result on every instruction set. The check rule is
 * A-min*: the least reliable edge gets the exact message, and the others that of all edges
 * together.
 */
class layered_decoder
{
public:
    //! Fixed-point steps in one unit of LLR.
    static constexpr float unit = 6;

    struct outcome {
        bool valid; //!< all checks hold
        int iterations;
    };

    //! `instruction_set` is one of instruction_sets(), or empty for the best.
    explicit layered_decoder(const ar4ja_matrix& matrix, const std::string& instruction_set = "");

    //! From the LLRs of the bits that are sent, ln(P(1) / P(0)). It stops once the checks hold.
    outcome decode(span<const float> llrs, int most_iterations);

    //! Of those bits, in steps of 1 / unit, and positive for a zero.
    span<const std::int8_t> posteriors() const { return d_posteriors; }

    struct kernel {
        void (*quantise)(span<const float>, std::int8_t*);
        //! One iteration. Returns whether all checks then hold.
        bool (*iterate)(const layered_schedule&,
                        int parity,
                        std::int8_t* memory,
                        std::int8_t* messages);
    };

private:
    struct column {
        std::size_t degree = 0, shift = 0; //!< the second is its last edge's
    };

    std::int8_t* buffer(std::size_t index, int iterations);

    kernel d_kernel;
    layered_schedule d_schedule;
    std::vector<column> d_columns;
    std::size_t d_stride;
    volk::vector<std::int8_t> d_memory, d_messages, d_posteriors;
};

} // namespace gr::aerocpm
