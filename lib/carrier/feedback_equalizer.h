// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/block_equalizer.h"
#include "cpm/signal_spectrum.h"

namespace gr::aerocpm {

/*! Equalises a block again, with a decoder's soft symbols. They cancel the intersymbol
 * interference, and serve as a pilot as long as the block.
 *
 * They depend on the very samples that they are to correct. Dividing the equaliser's last Gaussian
 * out of them (expectation propagation) leaves the extrinsic part. A narrow CPM's uncertainty is
 * far from white, so each band has a variance of its own.
 */
class feedback_equalizer
{
public:
    //! What lasts from one pass over a block to the next.
    struct block {
        struct antenna {
            samples spectrum, from_pilots, response;
            float least_noise, noise;
            //! What the soft symbols say about the error of `from_pilots`, a tap for each delay.
            std::vector<cfloat> taps{};
            float tap_noise = 0;
        };
        std::vector<antenna> antennas;
        samples others;    //!< the spectrum of the linear estimates that get no feedback
        std::size_t first; //!< of the symbols that do
        int first_echo = 0, echoes = 0;
        float share = 1; //!< of the window, that gets feedback
        samples known{}; //!< the spectrum of the extrinsic means,
        float prior = 1; //!< and their variance
    };
    //! Of the symbols that get feedback.
    struct feedback {
        span<const cfloat> means; //!< from the decoder
        const cfloat* observed;   //!< what it was given,
        float noise;              //!< with this variance
    };
    struct result {
        span<const cfloat> window; //!< unbiased; it holds until the next call
        float noise;
    };

    explicit feedback_equalizer(std::size_t bins);

    //! `count` symbols of the window will get feedback, from `first` on.
    block
    open(const block_view& view, const signal_spectrum& sent, std::size_t first, std::size_t count);

    // The three steps of a pass. Each goes over all of a codeword's blocks before the next begins.
    void take(block& heard, const signal_spectrum& sent, const feedback& soft);
    void estimate_channels(const std::vector<block*>& blocks);
    result equalize(const block& heard, const signal_spectrum& sent);

private:
    using densities = signal_spectrum::densities;

    //! Calls visit(band, first bin, bins).
    template <typename F>
    void for_each_band(const F& visit) const;
    float weigh(const block& heard, const densities& variances, const cfloat* known);
    void measure_channel(const block& heard,
                         block::antenna& branch,
                         const densities& signal,
                         const densities& unknown);
    void measure_delay_profile(const std::vector<block*>& blocks, std::size_t antenna);

    fft d_forward, d_inverse;
    float d_unitary;
    samples d_own, d_means, d_residual;
    std::vector<antenna_view> d_views;
    std::vector<float> d_sums, d_powers;
};

} // namespace gr::aerocpm
