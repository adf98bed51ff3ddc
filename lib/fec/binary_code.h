// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/convolutional.h"
#include "fec/iterative_decoder.h"

#include <gnuradio/aerocpm/specs.h>

#include <optional>

namespace gr::aerocpm {

/*! Any of code_spec's codes: one or two convolutional codes, and which of their bits are sent.
 *
 * The outer code takes the information bits. An inner one takes some of the outer one's outputs:
 * in the turbo code, the systematic ones.
 */
class binary_code
{
public:
    explicit binary_code(const code_spec& spec);

    std::size_t info_bits() const { return d_outer.info_bits(); }
    std::size_t coded_bits() const { return d_sent.size(); }

    //! Whether it has an inner code of its own. If not, a modulator's trellis can be that.
    bool concatenated() const { return d_inner.has_value(); }

    //! Reorders the coded bits at no cost: bit i becomes what bit permutation[i] was.
    void interleave(const std::vector<std::int32_t>& permutation);

    //! One bit a byte, in and out.
    void encode(span<const std::uint8_t> info, std::uint8_t* coded);

    //! For decoding from the LLRs of the coded bits.
    concatenation graph() const;
    //! That decoder's observations: the LLRs themselves, or `scratch` filled from them.
    span<const float> arrange(span<const float> llrs, std::vector<float>& scratch) const;

    //! For decoding together with a trellis whose inputs are the coded bits, and then a tail.
    concatenation graph_behind(trellis modulator, std::size_t steps) const;

    //! Numbers that tell it from any other code and order of bits.
    std::vector<std::int32_t> signature() const;

private:
    //! Where an output is, in the encoder's buffer and among a decoder's values.
    struct output {
        std::int32_t source, place;
    };

    output outer_output(std::size_t step, std::size_t generator) const;
    output inner_output(std::size_t step, std::size_t generator) const;
    void puncture(const std::vector<std::string>& rows);
    void match_rate(double rate);
    void concatenate_serially(const code_spec& spec);
    void concatenate_in_parallel(const code_spec& spec);
    stage outer_stage(const std::vector<output>& exchanged) const;

    convolutional_code d_outer;
    std::optional<convolutional_code> d_inner;
    bool d_parallel = false; //!< then the outer code observes the channel too
    std::vector<output> d_inner_inputs, d_sent;
    std::vector<std::uint8_t> d_outputs; //!< the outer code's, then the inner one's
    std::vector<std::uint8_t> d_between;
};

} // namespace gr::aerocpm
