// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/binary_code.h"
#include "fec/convolutional.h"
#include "fec/trellis_stage.h"

namespace gr::aerocpm {

/*! A code whose information bits go into a convolutional code: the outer code.
 *
 * This base class is the outer code alone, which can also iterate with a CPM detector.
 */
class trellis_code : public binary_code
{
public:
    soft_stages make_stages(const siso_options& options) const override;
    bool iterative() const override { return false; }
    void check_decodable() const override;
    std::unique_ptr<decoder_core> make_core_with(const trellis& modulator,
                                                 std::size_t steps,
                                                 const siso_options& options) const override;

protected:
    //! The generator indices of a recursive systematic code's two outputs.
    static constexpr std::size_t parity = 0, systematic = 1;

    explicit trellis_code(convolutional_code outer);
    void encode_mother(const std::uint8_t* info) override;

    //! The identity of the outer code alone, by its generators and the bits that are sent.
    identity identify_as(const std::string& name) const;
    code_bit outer_bit(std::size_t step, std::size_t generator) const;
    //! For each output of the outer code, its index among `exchanged`, or -1.
    std::vector<std::int32_t> outer_rows(const std::vector<code_bit>& exchanged) const;
    std::unique_ptr<soft_stage> outer_stage(const std::vector<code_bit>& exchanged,
                                            const siso_options& options) const;

    convolutional_code d_outer;
};

//! A code with a second, recursive code, which takes some of the outer one's outputs.
class concatenated_code : public trellis_code
{
public:
    bool iterative() const override { return true; }
    void check_decodable() const override;

protected:
    concatenated_code(const convolutional_code& outer, convolutional_code inner);
    void encode_mother(const std::uint8_t* info) override;

    code_bit inner_bit(std::size_t step, std::size_t generator) const;
    //! Appends the numbers that identify the interleaver and the puncturing.
    identity with_structure(identity made) const;

    convolutional_code d_inner;
    std::vector<code_bit> d_inner_inputs; //!< The inner interleaver, set by a subclass.

private:
    std::vector<std::uint8_t> d_interleaved;
};

std::size_t checked_info_bits(const code_spec& spec);

//! A recursive systematic code with these generators. Refuses a spec that has puncturing rows.
convolutional_code recursive_constituent(const code_spec& spec,
                                         std::size_t info_bits,
                                         const std::vector<int>& generators);

/*! Marks `kept` of `count` parity bits, evenly spread.
 *
 * After a single input of one, a recursive code's parity repeats with its `period`. Gaps that are
 * multiples of the period could miss every one in that parity, so they are avoided.
 */
std::vector<bool> spread_evenly(std::size_t kept, std::size_t count, std::size_t period);

//! Returns how many `optional` bits a code must send, beside the `certain` ones, to have `rate`.
std::size_t optional_bits_at(double rate,
                             double least_rate,
                             std::size_t info_bits,
                             std::size_t certain,
                             std::size_t optional);

} // namespace gr::aerocpm
