// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/ar4ja.h"

#include <volk/volk_alloc.hh>

#include <string>

namespace gr::aerocpm {

/*! The order of a layered decoder's updates, as byte offsets into its memory.
 *
 * A column's posteriors are stored in the rotation of the edge that last wrote them, with the
 * first vector repeated at the end, so a rotation is only an offset. Each column has two buffers,
 * which its edges write in turn.
 */
struct layered_schedule {
    struct edge {
        std::uint32_t from, to, rotation;        //!< Where an update reads and writes the column.
        std::uint32_t settled, settled_rotation; //!< Where the column lies after an iteration.
    };

    std::size_t size;
    std::vector<std::size_t> degrees;       //!< The check degree of each layer.
    std::array<std::vector<edge>, 2> edges; //!< For even and for odd iterations.
};

/*! Layered belief propagation (Hocevar 2004, "A reduced complexity decoder architecture via layered
 * decoding of LDPC codes") for one codeword, with a circulant's checks in the vector lanes.
 *
 * The arithmetic has 8 bits, and gives the same result on every instruction set. The check rule is
 * A-min* (Jones, Valles, Smith and Villasenor 2003, "Approximate-min* constraint node updating"):
 * the least reliable edge gets its exact message, and every other edge gets the box-plus of all
 * edges.
 */
class layered_decoder
{
public:
    //! The fixed-point value of an LLR of one.
    static constexpr float unit = 6;

    struct outcome {
        bool valid; //!< True if all parity checks hold.
        int iterations;
    };

    //! `instruction_set` is one of instruction_sets(), or empty for the best.
    explicit layered_decoder(const ar4ja_matrix& matrix, const std::string& instruction_set = "");

    //! Decodes the transmitted bits' LLRs, ln(P(1) / P(0)). Stops as soon as all checks hold.
    outcome decode(span<const float> llrs, int most_iterations);

    //! The transmitted bits' posteriors, in steps of 1 / unit. Here, positive means a zero bit.
    span<const std::int8_t> posteriors() const { return d_posteriors; }

    struct kernel {
        void (*quantise)(span<const float>, std::int8_t*);
        //! Runs one iteration, and returns whether all checks then hold.
        bool (*iterate)(const layered_schedule&,
                        int parity,
                        std::int8_t* memory,
                        std::int8_t* messages);
    };

private:
    struct column {
        std::size_t degree = 0, shift = 0; //!< `shift` is the rotation of the column's last edge.
    };

    std::int8_t* buffer(std::size_t index, int iterations);

    kernel d_kernel;
    layered_schedule d_schedule;
    std::vector<column> d_columns;
    std::size_t d_stride;
    volk::vector<std::int8_t> d_memory, d_messages, d_posteriors;
};

} // namespace gr::aerocpm
