// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/trellis.h"
#include "util/span.h"

#include <cstdint>

namespace gr::aerocpm {

/*! A convolutional code on blocks of bits, before any puncturing.
 *
 * A feed-forward code is tail-biting: its register starts with the block's last bits. That
 * protects the ends like the middle, and costs no rate. A recursive code is systematic, and
 * takes as many more steps as empty its register.
 */
class convolutional_code
{
public:
    convolutional_code(std::size_t info_bits, const std::vector<int>& generators, bool recursive);

    std::size_t info_bits() const { return d_info_bits; }
    std::size_t steps() const { return d_info_bits + (d_recursive ? d_memory : 0); }
    std::size_t generators() const { return d_generators.size(); }
    const std::vector<int>& polynomials() const { return d_generators; }
    //! Of the impulse response, if the feedback polynomial is primitive.
    std::size_t period() const { return (1U << d_memory) - 1; }
    boundary ends() const { return d_recursive ? boundary::terminated : boundary::tail_biting; }

    //! Its soft bits are the generators' outputs.
    trellis machine() const;
    //! Its soft bit is the input, and it observes the LLRs of the generators' outputs.
    trellis observed_machine() const;

    //! One bit a byte. `outputs` gets steps() bits of one generator after another.
    void encode(const std::uint8_t* info, std::uint8_t* outputs);

private:
    std::size_t d_info_bits;
    std::vector<int> d_generators;
    bool d_recursive;
    int d_memory = 0;
    std::vector<std::uint8_t> d_history; //!< the register's first bits, then those that enter it
};

} // namespace gr::aerocpm
