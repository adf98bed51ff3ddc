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

/*! Encodes a frame's bits into a codeword of symbols.
 *
 * A symbol here is the unit that a carrier takes. For a CPM, each sample is one symbol.
 */
class codec
{
public:
    //! A CPM codeword is laid out for the carrier's `format`. The default suits a lone codeword.
    explicit codec(const coding_spec& spec, const block_format& format = {});

    std::size_t info_bits() const { return d_code->info_bits(); }
    std::size_t symbols() const { return d_symbols; }
    const binary_code& code() const { return *d_code; }
    const decoder_spec& settings() const { return d_decoder; }
    int iterations() const
    {
        return iterates_with_cpm() || d_code->iterative() ? d_decoder.iterations : 1;
    }

    //! The modulation is either a CPM or a constellation: exactly one of the two is set.
    const std::optional<cpm_codeword>& cpm() const { return d_cpm; }
    const std::optional<qam>& constellation() const { return d_qam; }

    //! The power spectrum of the codeword's symbols. It is set only if iterates_with_cpm().
    const signal_spectrum& spectrum() const { return d_spectrum; }

    bool uncoded() const { return !d_code->protects(); }
    ce_goal goal() const;

    //! True if the decoder iterates between the CPM's trellis and the outer code.
    bool iterates_with_cpm() const { return d_cpm && !uncoded() && !d_code->iterative(); }

    //! The coding id, which names this coding in a segment's header.
    std::uint32_t id() const { return d_id; }
    //! True if `id` names this coding in the bits of `mask`. Recordings of release 0.1.0 carry an
    //! id that leaves out a given pulse's taps, so that id matches too.
    bool matches_id(std::uint32_t id, std::uint32_t mask) const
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

//! Demodulates and decodes a codec's codewords, one in each vector lane.
class codeword_decoder : public iterative_decoder
{
public:
    explicit codeword_decoder(const codec& coding, const std::string& instruction_set = "");

    /*! Takes unbiased symbols of the next codeword, from symbol `offset` on.
     * \param noise  the symbols' noise variance: one value for all, or one for each symbol
     */
    void take(span<const cfloat> received, span<const float> noise, std::size_t offset = 0);

    //! Starts decoding the codeword, once take() has been given all of its symbols.
    void start(job work);

private:
    const codec& d_coding;
    std::optional<path_detector> d_detector;
    float d_snr_sum = 0; //!< The sum of the linear SNRs of the symbols taken so far.
    std::vector<cfloat> d_weighted, d_reordered;
    std::vector<float> d_filtered, d_llrs, d_arranged;
};

} // namespace gr::aerocpm
