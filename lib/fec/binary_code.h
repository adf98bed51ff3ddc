// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/soft_stage.h"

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
    //! What tells it from other codes in a coding id. docs/air-format.md fixes each code's.
    struct identity {
        std::string name;
        std::vector<int> numbers;
    };

    virtual ~binary_code() = default;

    std::size_t info_bits() const { return d_info_bits; }
    std::size_t coded_bits() const { return d_sent.size(); }
    virtual identity identify() const = 0;
    //! Whether it is a code at all.
    virtual bool protects() const { return true; }

    //! Reorders the coded bits at no cost: bit i becomes what bit permutation[i] was.
    void interleave(const std::vector<std::int32_t>& permutation);
    //! One bit a byte, in and out.
    void encode(span<const std::uint8_t> info, std::uint8_t* coded);

    //! The stages that decode it from the LLRs of its coded bits.
    virtual soft_stages make_stages(const siso_options& options) const = 0;
    //! Those stages' observations: `scratch` filled from the LLRs, with zeros for punctured bits.
    virtual span<const float> arrange(span<const float> llrs, std::vector<float>& scratch) const;
    //! Whether those stages gain from more than one iteration.
    virtual bool iterative() const { return true; }
    //! Throws std::invalid_argument if it can be encoded but is too large to decode.
    virtual void check_decodable() const {}

    /*! A stage whose shared rows are the coded bits, to iterate with a detector that has memory.
     * Only a code that protects and is not iterative by itself has to give one.
     */
    virtual std::unique_ptr<soft_stage> make_outer_stage(const siso_options& /*options*/) const
    {
        return nullptr;
    }

protected:
    //! A bit of the mother code.
    struct code_bit {
        std::int32_t source; //!< its index in the output of encode_mother()
        std::int32_t place;  //!< its index among the decoder's observations
    };

    explicit binary_code(std::size_t info_bits) : d_info_bits(info_bits) {}
    //! Fills all of d_mother.
    virtual void encode_mother(const std::uint8_t* info) = 0;
    //! Copies those bits of d_mother.
    void gather(const std::vector<code_bit>& chosen, std::uint8_t* out) const;

    // A subclass sets these up in its constructor.
    std::vector<std::uint8_t> d_mother;
    std::vector<code_bit> d_sent;   //!< in the order in which they are sent
    std::size_t d_observations = 0; //!< of all its stages together

private:
    std::size_t d_info_bits;
};

//! The code that spec.kind names. Throws std::invalid_argument for a spec that it does not take.
std::unique_ptr<binary_code> make_code(const code_spec& spec);

} // namespace gr::aerocpm
