// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cpm/modulator.h"
#include "fec/convolutional.h"
#include "fec/iterative_decoder.h"

namespace gr::aerocpm {

/*! A frame's bits to a codeword of CPM samples, and what a decoder needs to undo that.
 *
 * The link calls those samples symbols: each is one input of the spreading DFT.
 */
class codec
{
public:
    explicit codec(const coding_spec& spec);

    std::size_t info_bits() const { return d_code.info_bits(); }
    std::size_t symbols() const { return d_tilt.size(); }
    int iterations() const { return d_decoder.iterations; }
    bool turbo_equalized() const { return d_decoder.turbo_equalizer; }
    const std::vector<cfloat>& tilt() const { return d_tilt; }

    //! Tells codings apart in a segment's header.
    std::uint32_t id() const { return d_id; }

    //! `word` holds the information bits, most significant first.
    void encode(span<const std::uint8_t> word, cfloat* out);

    /*! Turns part of a received codeword into the decoder's observations.
     * \param offset  of `received` within the codeword, and so within `observations`
     */
    void observe(span<const cfloat> received,
                 float noise_variance,
                 std::size_t offset,
                 span<cfloat> observations) const;

    iterative_decoder make_decoder(const std::string& instruction_set = "") const;

private:
    convolutional_code d_code;
    cpm_modulator d_modulator;
    decoder_spec d_decoder;
    concatenation d_concatenation;
    std::vector<cfloat> d_tilt;
    std::uint32_t d_id;
    float d_least_noise;
    std::vector<std::uint8_t> d_info, d_coded, d_symbols;
};

} // namespace gr::aerocpm
