// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cpm/signal_spectrum.h"
#include "dsp/fft.h"
#include "serial/common/waveform.h"

namespace gr::aerocpm {

//! An unframed receiver's channel estimate for each antenna, at the working rate and at baseband.
struct channel_state {
    struct antenna {
        samples response; //!< The frequency response in FFT order; empty while unknown.
        samples velocity; //!< The change of the response per symbol.
        cfloat gain;      //!< The response's mean, weighted by the signal's spectrum.
        float power = 0, noise = 1;
        cfloat dc;
        cfloat turn = 1; //!< The factor by which the gain has changed since the combiner's design.
    };

    std::vector<antenna> antennas;
    int updates = 0;
    float error = 0; //!< The estimate's error variance, relative to the noise.
    //! The share of power lost to the antennas' gains drifting since that design.
    float movement = 0;
    bool echoes = false; //!< True if the echoes are strong enough to need a filter.

    //! The SNR of a working sample after combining all antennas, as a ratio.
    float snr() const;
    //! The power of the responses' change in one symbol, relative to their own.
    float speed(const std::vector<float>& density) const;
    //! The same channel as seen by windows that are read backwards.
    channel_state mirrored() const;
};

/*! Decision-directed estimation of each antenna's frequency response, gain and noise.
 *
 * The algorithm is constrained frequency-domain block NLMS (Shynk 1992, "Frequency-domain and
 * multirate adaptive filtering"). A gain can change much faster than the response's shape, so each
 * update measures the gain afresh. A second-order loop lets the response follow a moving notch.
 */
class channel_estimator
{
public:
    static constexpr std::size_t bins = 1024;
    //! Echoes may come this many working samples before or after their centre.
    static constexpr std::size_t reach = 40;

    explicit channel_estimator(const waveform& shape);

    //! The signal's power density in each bin, with a mean of one.
    const std::vector<float>& density() const { return d_density; }

    //! Begins an update with the transmitted samples, of which there may be up to `bins`.
    void expect(span<const cfloat> sent);

    /*! Completes the update. Each antenna's window of samples is replaced by its residual.
     *
     * \param elapsed  symbols since the last update; 0 to fit this window closely, as at a start
     */
    void update(channel_state& channel, span<const span<cfloat>> windows, double elapsed);

private:
    //! Writes the NLMS step to `step`, and returns the factor by which the gain has changed.
    cfloat measure(channel_state::antenna& branch, span<cfloat> window, samples& step);
    void remove_common_delay(const channel_state& channel);
    void centre(channel_state& channel);
    void summarise(channel_state& channel) const;

    fft d_forward{ bins, fft::forward }, d_inverse{ bins, fft::inverse };
    double d_longest_batch;
    std::vector<float> d_density, d_frequencies, d_weights = std::vector<float>(bins);
    //! The degrees of freedom of the estimate's noise within the signal's band.
    float d_dimensions = 0;
    samples d_sent = samples(bins);
    std::size_t d_count = 0;
    std::vector<samples> d_steps;
};

} // namespace gr::aerocpm
