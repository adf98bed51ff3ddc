// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <cstdint>

namespace gr::aerocpm {

/*! Follows an interferer that is one pure tone, and subtracts it without any FFT.
 *
 * That takes a tenth of the work of a notch, and removes less of the wanted signal. Each block of
 * samples gives the tone's amplitude and phase, and the phase steps give its frequency.
 */
class steady_tone
{
public:
    //! What the exciser's spectrum shows of a lone peak.
    struct sighting {
        double frequency, bin_width; //!< The strongest bin's, in cycles per sample.
        float floor;                 //!< The power in each cell around the peak.
        std::ptrdiff_t cells;        //!< The peak's width.
    };

    //! Tests whether what a notch has removed, from `position` on, is the tone as predicted.
    void observe(span<const cfloat> removed, std::int64_t position, const sighting& seen);
    void forget() { d_fits = 0; }
    //! True once the predictions have held for long enough.
    bool is_steady() const;

    /*! Subtracts the tone from the first `count` samples of a block.
     *
     * If the tone is not as predicted in the whole block, or has less than `least_energy` there,
     * this forgets it and returns false instead.
     */
    bool cancel(span<cfloat> block, std::size_t count, std::int64_t position, float least_energy);

    //! Writes the predicted tone from `position` on, under a window.
    void predict(std::int64_t position, span<const float> window, samples& out) const;

private:
    cfloat amplitude_at(double position) const;
    cfloat mix_down(span<const cfloat> block);
    void follow(cfloat amplitude, double position);

    double d_frequency = 0; //!< In cycles per sample.
    double d_position = 0;  //!< Where the tone had `d_amplitude`.
    cfloat d_amplitude;
    float d_floor = 0;
    int d_fits = 0; //!< The consecutive predictions that have held.
    samples d_baseband;
};

} // namespace gr::aerocpm
