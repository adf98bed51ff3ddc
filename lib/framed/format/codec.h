// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/block_format.h"
#include "cpm/codeword.h"
#include "cpm/signal_spectrum.h"
#include "fec/binary_code.h"
#include "fec/iterative_decoder.h"
#include "ofdm/ce_demodulator.h"
#include "trellis/path_detector.h"

namespace gr::aerocpm {

/*! A frame's bits to a codeword of symbols.
 *
 * The link's symbols are what a carrier takes. For CPM they are its samples.
 */
class codec
{
public:
    //! CPM is laid out to suit the carrier. The default is for a codeword on its own.
    explicit codec(const coding_spec& spec, const block_format& format = {});

    std::size_t info_bits() const { return d_code->info_bits(); }
    std::size_t symbols() const { return d_symbols; }
    const binary_code& code() const { return *d_code; }
    const decoder_spec& settings() const { return d_decoder; }
    int iterations() const
    {
        return iterates_with_cpm() || d_code->iterative() ? d_decoder.iterations : 1;
    }

    //! Its modulation: exactly one of these two is set.
    const std::optional<cpm_codeword>& cpm() const { return d_cpm; }
    const std::optional<qam>& constellation() const { return d_qam; }

    //! Of its symbols, if it iterates_with_cpm().
    const signal_spectrum& spectrum() const { return d_spectrum; }

    bool uncoded() const { return !d_code->protects(); }
    ce_goal goal() const;

    //! Whether the decoder iterates with the modulator's trellis, or demodulates once.
    bool iterates_with_cpm() const { return d_cpm && !uncoded() && !d_code->iterative(); }

    //! Tells codings apart in a segment's header.
    std::uint32_t id() const { return d_id; }
    //! Whether that is its id, or its id without a given pulse's taps, which older recordings
    //! carry. Only the bits of the mask count.
    bool answers_to(std::uint32_t id, std::uint32_t mask) const
    {
        return id == (d_id & mask) || id == (d_id_without_taps & mask);
    }

    //! `word` holds the information bits, most significant first.
    void encode(span<const std::uint8_t> word, cfloat* out);

private:
    std::unique_ptr<binary_code> d_code;
    std::optional<cpm_codeword> d_cpm;
    std::optional<qam> d_qam;
    signal_spectrum d_spectrum;
    decoder_spec d_decoder;
    std::size_t d_symbols;
    std::uint32_t d_id, d_id_without_taps;
    std::vector<std::uint8_t> d_info, d_coded;
};

//! Received symbols back to a codec's bits, for many codewords at a time.
class codeword_decoder : public iterative_decoder
{
public:
    explicit codeword_decoder(const codec& coding, const std::string& instruction_set = "");

    /*! Takes the symbols of the next codeword from `offset` on. They must be unbiased.
     * \param noise  their variance; on the carrier "ofdm", one for each
     */
    void take(span<const cfloat> received, span<const float> noise, std::size_t offset = 0);

    //! Starts on that codeword, once all of it has been taken.
    void start(job work);

private:
    const codec& d_coding;
    std::optional<path_detector> d_detector;
    float d_snr_sum = 0; //!< over the symbols that have been taken
    std::vector<cfloat> d_weighted, d_reordered;
    std::vector<float> d_filtered, d_llrs, d_arranged;
};

} // namespace gr::aerocpm
