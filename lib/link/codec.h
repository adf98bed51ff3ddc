// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cpm/codeword.h"
#include "fec/binary_code.h"
#include "ofdm/block_format.h"
#include "trellis/sliced_siso.h"

namespace gr::aerocpm {

/*! A frame's bits to a codeword of symbols.
 *
 * The link's symbols are what a carrier takes. For CPM they are its samples.
 */
class codec
{
public:
    //! On a continuous carrier, each codeword ends where the next one starts.
    explicit codec(const coding_spec& spec, bool continuous = false);

    std::size_t info_bits() const { return d_code.info_bits(); }
    std::size_t symbols() const { return d_cpm.samples(); }
    const binary_code& code() const { return d_code; }
    const cpm_codeword& cpm() const { return d_cpm; }
    const decoder_spec& settings() const { return d_decoder; }
    int iterations() const { return d_decoder.iterations; }

    //! Whether the decoder iterates with the modulator's trellis, or demodulates once.
    bool iterates_with_cpm() const { return !d_code.concatenated(); }

    //! Tells codings apart in a segment's header.
    std::uint32_t id() const { return d_id; }

    //! `word` holds the information bits, most significant first.
    void encode(span<const std::uint8_t> word, cfloat* out);

private:
    binary_code d_code;
    cpm_codeword d_cpm;
    decoder_spec d_decoder;
    std::uint32_t d_id;
    std::vector<std::uint8_t> d_info, d_coded;
};

//! Received symbols back to a codec's bits, for many codewords at a time.
class codeword_decoder : public iterative_decoder
{
public:
    explicit codeword_decoder(const codec& coding, const std::string& instruction_set = "");

    //! Takes the symbols of the next codeword from `offset` on. They must be unbiased.
    void take(span<const cfloat> received, float noise_variance, std::size_t offset = 0);

    //! Starts on that codeword, once all of it has been taken.
    void start(job work);

private:
    const codec& d_coding;
    std::optional<sliced_siso> d_demodulator;
    std::vector<cfloat> d_weighted;
    std::vector<float> d_filtered, d_llrs, d_arranged;
};

} // namespace gr::aerocpm
