// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/pam_model.h"

#include <optional>

namespace gr::aerocpm {

//! The carrier loop's arguments. Each output has a value for each `block` symbols.
struct carrier_call {
    //! Without given symbols, squaring this many gives the phase to about 0.15 rad.
    static constexpr std::size_t squared_symbols = 32;

    const matched_outputs& y;
    span<const float> given; //!< The first pseudo-symbols, if they are known.
    std::size_t block;
    float gain; //!< The loop's gain per symbol.
    cfloat *sums, *carriers;
};

//! The trellis kernel's arguments. For each lane, an array has either `symbols` values or one
//! value.
struct pam_call {
    std::size_t symbols;
    std::array<const float*, 2> metrics;
    const float *pair_biases, *quadruple_biases;
    float *llrs, *scores;
};

/*! Coherent detection of a binary CPM with h = 1/2, such as SOQPSK-TG, as offset QPSK.
 *
 * A decision-directed loop follows the carrier through the matched filter's outputs, and its
 * estimates are smoothed in both directions. A max-log BCJR pass over the eight states of the PAM
 * model (see pam_model) then gives the LLRs, for one window in each lane.
 *
 * Alternating symbols make an unmodulated carrier, in which 1010 and 0101 differ only by 90
 * degrees. So the loop starts from the decisions before the window, which keeps the carrier's phase
 * continuous from window to window.
 */
class coherent_detector
{
public:
    static constexpr std::size_t lanes = 8;
    //! A window must have this many zeros on each side.
    static constexpr std::size_t margin = 48;

    //! Returns nothing unless the PAM model fits. A window's symbol 0 begins at `first_sample`.
    static std::optional<coherent_detector> make(const waveform& shape, std::size_t first_sample);

    /*! Finds a window's carrier.
     *
     * \param window   two samples for each symbol
     * \param decided  soft decisions on the window's first symbols. Without them, the carrier's
     *                 phase comes from the squared signal.
     * \param gain     the carrier loop's gain per symbol
     */
    void load(std::size_t lane, span<const cfloat> window, span<const float> decided, float gain);

    //! Returns rough soft decisions on a loaded lane, valid until the next call. `first` is not 0.
    span<const float> sliced(std::size_t lane, std::size_t first, std::size_t count);

    //! Detects the symbols of all lanes, whose windows must be equally long.
    void run();

    // Scores and LLRs have the same unit as psp_detector's.
    float score(std::size_t lane) const { return d_scores[lane]; }
    const float* llrs(std::size_t lane) const { return &d_llrs[lane * d_padded]; }

private:
    coherent_detector(const pam_model& model, std::size_t first_sample);

    pam_model d_model;
    std::size_t d_first_sample, d_padded = 0;
    std::vector<cfloat> d_sums, d_carriers;
    matched_outputs d_matched;
    std::vector<float> d_given, d_sliced;
    //! Each lane's metrics for a pseudo-symbol of 1, between like and between unlike neighbours.
    std::array<volk::vector<float>, 2> d_metrics;
    volk::vector<float> d_llrs;
    std::array<float, lanes> d_powers{}, d_scores{};
};

} // namespace gr::aerocpm
