// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/decoder_core.h"

#include <gnuradio/aerocpm/specs.h>

#include <string>

namespace gr::aerocpm {

/*! A block code for the channel: its encoder, and the soft stages that decode it.
 *
 * A subclass computes all the bits of its mother code, and lists those that are sent. This class
 * does the puncturing and interleaving by that list, in both directions.
 */
class binary_code
{
public:
    //! The fields that identify the code in a coding id, as docs/air-format.md specifies them.
    struct identity {
        std::string name;
        std::vector<int> numbers;
    };

    virtual ~binary_code() = default;

    std::size_t info_bits() const { return d_info_bits; }
    std::size_t coded_bits() const { return d_sent.size(); }
    virtual identity identify() const = 0;
    //! False if the code adds no redundancy.
    virtual bool protects() const { return true; }

    //! Applies the spec's interleaver, for a modulator that takes `symbol_bits` bits at a time.
    virtual void interleave(const code_spec& spec, std::size_t symbol_bits);
    //! Encodes one block. Input and output have one bit to a byte.
    void encode(span<const std::uint8_t> info, std::uint8_t* coded);

    //! Makes the stages that decode the code from the LLRs of its coded bits.
    virtual soft_stages make_stages(const siso_options& options) const = 0;
    //! Reorders the LLRs into the stages' observations, with zeros for punctured bits. The result
    //! may view `scratch`.
    span<const float> arrange(span<const float> llrs, std::vector<float>& scratch) const;
    //! True if the decoding stages gain from more than one iteration.
    virtual bool iterative() const { return true; }
    //! Throws std::invalid_argument if the code can be encoded but is too large to decode.
    virtual void check_decodable() const {}

    //! True if make_core_with() gives a core that puts one codeword across the vector lanes.
    virtual bool is_sliced_with(const trellis& /*modulator*/) const { return false; }
    //! Makes a decoder that iterates between the code and `steps` of a modulator with memory, such
    //! as a CPM. Only a code with protects() true and iterative() false has to provide one.
    virtual std::unique_ptr<decoder_core> make_core_with(const trellis& /*modulator*/,
                                                         std::size_t /*steps*/,
                                                         const siso_options& /*options*/) const
    {
        return nullptr;
    }

protected:
    //! A bit of the mother code.
    struct code_bit {
        std::int32_t source; //!< The index in the output of encode_mother().
        std::int32_t place;  //!< The index among the decoder's observations.
    };

    explicit binary_code(std::size_t info_bits) : d_info_bits(info_bits) {}
    //! Fills all of d_mother.
    virtual void encode_mother(const std::uint8_t* info) = 0;
    //! Reorders the coded bits at no cost: bit i becomes what bit permutation[i] was.
    void permute(const std::vector<std::int32_t>& permutation);
    //! Copies the chosen bits of d_mother to `out`.
    void gather(const std::vector<code_bit>& chosen, std::uint8_t* out) const;

    // A subclass sets up the next three members in its constructor.
    std::vector<std::uint8_t> d_mother;
    std::vector<code_bit> d_sent; //!< The transmitted bits, in order.
    //! The number of observations of all the stages, or zero if they take the LLRs as they are
    //! sent.
    std::size_t d_observations = 0;

private:
    std::size_t d_info_bits;
};

//! Makes the code that spec.kind names. Throws std::invalid_argument for an invalid spec.
std::unique_ptr<binary_code> make_code(const code_spec& spec);

} // namespace gr::aerocpm
