// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/block_equalizer.h"
#include "cpm/signal_spectrum.h"
#include "dsp/fft.h"

namespace gr::aerocpm {

/*! Turbo equaliser: equalises a block again, with a decoder's soft symbols. The soft symbols cancel
 * the intersymbol interference, and serve as a pilot as long as the block.
 *
 * The soft symbols depend on the very samples that they are to correct. Dividing out the
 * equaliser's previous Gaussian message leaves their extrinsic part (Minka 2001, "Expectation
 * propagation for approximate Bayesian inference"). A narrow CPM's error spectrum is far from
 * white, so each band has a variance of its own.
 */
class feedback_equalizer
{
public:
    //! A block's state, kept from one pass to the next.
    struct block {
        struct antenna {
            samples spectrum, from_pilots, response;
            float least_noise, noise;
            //! The error of `from_pilots` at each delay, as estimated from the soft symbols.
            std::vector<cfloat> taps{};
            float tap_noise = 0;
        };
        std::vector<antenna> antennas;
        samples others;    //!< The spectrum of the linear estimates of symbols without feedback.
        std::size_t first; //!< The index in the window of the first symbol with feedback.
        int first_echo = 0, echoes = 0;
        float share = 1;         //!< The share of the window that gets feedback.
        samples known{};         //!< The spectrum of the extrinsic means.
        float prior = 1;         //!< The variance of the symbols about the extrinsic means.
        bool has_skirts = false; //!< True if the pilots cover only part of the signal's band.
    };
    //! The decoder's output and input for the symbols that get feedback.
    struct feedback {
        span<const cfloat> means; //!< The decoder's posterior means.
        const cfloat* observed;   //!< The equalised symbols that the decoder was given.
        float noise;              //!< The noise variance of `observed`.
    };
    struct result {
        span<const cfloat> window; //!< Unbiased symbols, valid until the next call.
        float noise;
    };

    explicit feedback_equalizer(std::size_t bins);

    //! Prepares a block in which `count` symbols, from index `first` on, will get feedback.
    block
    open(const block_view& view, const signal_spectrum& sent, std::size_t first, std::size_t count);

    // The three steps of a pass. Each goes over all of a codeword's blocks before the next begins.
    void take(block& state, const signal_spectrum& sent, const feedback& soft);
    void estimate_channels(const std::vector<block*>& blocks);
    result equalize(const block& state, const signal_spectrum& sent);

private:
    using densities = signal_spectrum::densities;

    //! Calls visit(band, first bin, bins).
    template <typename F>
    void for_each_band(const F& visit) const;
    float weigh(const block& state, const densities& variances, const cfloat* known);
    void measure_channel(const block& state,
                         block::antenna& branch,
                         const densities& signal,
                         const densities& error_variance);
    void measure_delay_profile(const std::vector<block*>& blocks, std::size_t antenna);

    fft d_forward, d_inverse;
    float d_unitary;
    samples d_own, d_means, d_residual;
    std::vector<antenna_view> d_views;
    std::vector<float> d_sums, d_powers;
};

} // namespace gr::aerocpm
