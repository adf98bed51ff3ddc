// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/trellis.h"
#include "util/span.h"

#include <cstdint>

namespace gr::aerocpm {

/*! A convolutional code on blocks of bits, before any puncturing.
 *
 * A feed-forward code is tail-biting: its register starts with the block's last bits. That
 * protects the ends like the middle, and costs no rate. A recursive code is systematic, and is
 * terminated by tail steps that empty its register.
 */
class convolutional_code
{
public:
    convolutional_code(std::size_t info_bits, const std::vector<int>& generators, bool recursive);

    std::size_t info_bits() const { return d_info_bits; }
    std::size_t steps() const { return d_info_bits + (d_recursive ? d_memory : 0); }
    std::size_t generators() const { return d_generators.size(); }
    const std::vector<int>& polynomials() const { return d_generators; }
    //! The period of the impulse response in steps, if the feedback polynomial is primitive.
    std::size_t period() const { return (1U << d_memory) - 1; }
    boundary ends() const { return d_recursive ? boundary::terminated : boundary::tail_biting; }

    //! The trellis whose soft bits are the generators' outputs.
    trellis machine() const;
    //! The trellis whose soft bit is the input, and which observes the LLRs of the outputs.
    trellis observed_machine() const;

    //! Encodes with one bit to a byte. `outputs` receives steps() bits for each generator in turn.
    void encode(const std::uint8_t* info, std::uint8_t* outputs);

private:
    std::size_t d_info_bits;
    std::vector<int> d_generators;
    bool d_recursive;
    int d_memory = 0;
    //! The register's starting bits, then each bit that enters it.
    std::vector<std::uint8_t> d_history;
};

} // namespace gr::aerocpm
