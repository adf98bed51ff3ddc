// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/pam_model.h"

#include <optional>

namespace gr::aerocpm {

//! One call of the kernel. Each array has a column of `symbols` values, or one value, for each
//! lane.
struct pam_call {
    std::size_t symbols;
    const float *singles, *triples, *pair_biases, *quadruple_biases;
    float *llrs, *scores;
};

/*! Coherent detection of a binary CPM with h = 1/2, such as SOQPSK-TG, as offset QPSK.
 *
 * A decision-directed loop follows the carrier through the matched filter's outputs, and its
 * estimates are smoothed from both sides. A max-log BCJR pass over the eight states of the PAM
 * model then gives the LLRs, for a window in each lane.
 *
 * Alternating symbols make a bare carrier, in which 1010 and 0101 differ only by a quarter turn of
 * phase. So the loop starts from the decisions before the window, and the carrier stays the same
 * one from window to window.
 */
class coherent_detector
{
public:
    static constexpr std::size_t lanes = 8;

    //! None unless the model describes the waveform. Symbol 0 begins at that sample of each window.
    static std::optional<coherent_detector> make(const waveform& shape, std::size_t first_sample);

    /*! Finds a window's carrier, and returns rough soft decisions, which hold until the next call.
     *
     * \param window   two samples for each symbol
     * \param decided  soft decisions on the window's first symbols. Without them, the carrier's
     *                 phase comes from the squared signal.
     * \param gain     of the carrier loop, for each symbol
     */
    span<const float>
    load(std::size_t lane, span<const cfloat> window, span<const float> decided, float gain);

    //! Decides the symbols of the lanes, which must be equally long.
    void run();

    // In psp_detector's unit.
    float score(std::size_t lane) const { return d_scores[lane]; }
    const float* llrs(std::size_t lane) const { return &d_llrs[lane * d_padded]; }

private:
    coherent_detector(const pam_model& model, std::size_t first_sample);

    void follow_carrier(span<const float> decided, float gain);

    pam_model d_model;
    std::size_t d_first_sample, d_symbols = 0, d_padded = 0;
    std::vector<cfloat> d_window, d_sums, d_carriers;
    matched_outputs d_matched, d_scratch;
    std::vector<float> d_sliced;
    //! Each lane's metrics for a pseudo-symbol, and for a product of three.
    volk::vector<float> d_singles, d_triples;
    volk::vector<float> d_llrs;
    std::array<float, lanes> d_powers{}, d_scores{};
};

} // namespace gr::aerocpm
