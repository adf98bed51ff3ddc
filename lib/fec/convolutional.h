// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/trellis.h"
#include "util/span.h"

#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

/*! A punctured feed-forward convolutional code.
 *
 * It is tail-biting: the register starts with the block's last bits. That protects the
 * ends like the middle, and costs no rate.
 */
class convolutional_code
{
public:
    explicit convolutional_code(const code_spec& spec);

    std::size_t info_bits() const { return d_info_bits; }
    std::size_t coded_bits() const { return d_kept.size(); }
    const trellis& machine() const { return d_machine; }

    //! For each coded bit, its place among all the generators' outputs in order of time.
    const std::vector<std::int32_t>& kept() const { return d_kept; }

    //! Reorders the coded bits at no cost: bit i becomes what bit permutation[i] was.
    void interleave(const std::vector<std::int32_t>& permutation);

    //! One bit a byte, in and out.
    void encode(span<const std::uint8_t> info, std::uint8_t* coded);

private:
    std::size_t d_info_bits;
    int d_memory = 0;
    trellis d_machine;
    std::vector<std::int32_t> d_kept;
    std::vector<int> d_generators;
    std::vector<std::int32_t> d_sources; //!< as d_kept, but in d_outputs
    std::vector<std::uint8_t> d_history; //!< the register's first bits, then the block
    std::vector<std::uint8_t> d_outputs; //!< of one generator after another
};

} // namespace gr::aerocpm
