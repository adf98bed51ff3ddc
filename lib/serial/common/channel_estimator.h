// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cpm/signal_spectrum.h"
#include "dsp/fft.h"
#include "serial/common/waveform.h"

namespace gr::aerocpm {

//! What an unframed receiver knows of its antennas, at the working rate and round the carrier.
struct channel_state {
    struct antenna {
        samples response; //!< in FFT order; empty while it is not known
        samples velocity; //!< of that, for each symbol
        cfloat gain;      //!< the mean of the response over the signal
        float power = 0, noise = 1;
        cfloat dc;
    };

    std::vector<antenna> antennas;
    int updates = 0;
    float error = 0;     //!< the estimate's own, over the noise
    float movement = 0;  //!< how far the gains have turned against each other at the last update
    bool echoes = false; //!< there are enough of them to be worth a filter

    //! Of all antennas combined, for each working sample.
    float snr() const;
    //! For windows that are read backwards.
    channel_state mirrored() const;
};

/*! Decision-directed estimation of each antenna's frequency response, gain and noise.
 *
 * It is a block NLMS algorithm in the frequency domain, constrained to the delays of echoes. A gain
 * can move much faster than a response, so it is measured afresh each time. The response has a
 * second-order loop, which follows a moving notch without lag.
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

    //! Begins an update from these samples as they were sent, up to `bins` of them.
    void expect(span<const cfloat> sent);

    /*! Finishes it. The windows are each antenna's samples, and become what is left unexplained.
     *
     * \param elapsed  symbols since the last update; 0 to fit this window closely, as at a start
     */
    void update(channel_state& channel, span<const span<cfloat>> windows, double elapsed);

private:
    //! Leaves the step towards the window in `step`. Returns the factor that corrected the gain.
    cfloat measure(channel_state::antenna& branch, span<cfloat> window, samples& step);
    void leave_timing_alone(const channel_state& channel);
    void centre(channel_state& channel);
    void summarise(channel_state& channel) const;

    fft d_forward, d_inverse;
    double d_longest_batch;
    std::vector<float> d_density, d_frequencies, d_weights;
    float d_dimensions = 0; //!< that the estimate's noise has within the signal's band
    samples d_sent;
    std::size_t d_count = 0;
    std::vector<samples> d_steps;
};

} // namespace gr::aerocpm
