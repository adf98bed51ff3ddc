// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include <vector>

namespace gr::aerocpm {

/*! One frame of the exciser's short-time Fourier transform (STFT).
 *
 * The window is flat, with raised-cosine tapers over a quarter of the frame at each end. Frames
 * overlap by a taper, so their windows sum to one. The window leaks as little as a Hann window of
 * half the length, for two thirds of the work.
 */
class frame_spectrum
{
public:
    //! Decisions are made for cells of this many bins, about the window's resolution.
    static constexpr std::size_t cell_bins = 4;

    explicit frame_spectrum(std::size_t size);

    std::size_t size() const { return d_window.size(); }
    std::size_t taper() const { return size() / 4; }
    std::size_t cells() const { return d_power.size(); }
    span<const float> window() const { return d_window; }

    void measure(const cfloat* frame);

    //! Measures a short stretch under a Hann window. The result is coarse, and only power() is
    //! valid.
    void measure_briefly(span<const cfloat> start);

    span<const cfloat> bins() { return d_forward.out(); }

    //! Returns each cell's power, in FFT order. The sum is the frame's mean power without DC.
    span<const float> power() const { return d_power; }

    //! Returns what the gains remove: the windowed frame, filtered by 1 - gain in each cell.
    span<cfloat> removed_by(span<const float> gains);

private:
    void discount_dc();

    std::vector<float> d_window;
    float d_scale; //!< Factor from a cell's energy to its power.
    fft d_forward, d_inverse;
    std::vector<float> d_power;
    std::vector<cfloat> d_dc_bins; //!< The window's own spectrum, from bin -dc_reach on.
    cfloat d_dc;                   //!< The previous frame's mean.
    bool d_has_slow_tone = false;
};

//! Returns the centre frequency of a cell, whose index may be fractional, in cycles per sample from
//! -1/2 to 1/2.
inline double frequency_of(double cell, std::size_t cells)
{
    constexpr double middle = (frame_spectrum::cell_bins - 1) / 2.0 / frame_spectrum::cell_bins;
    return std::remainder((cell + middle) / static_cast<double>(cells), 1.0);
}

//! Writes the mean of each block of cells, plus a tiny floor so that no mean is zero.
void block_means(span<const float> cells, span<float> means);

//! Indexes a spectrum modulo its size, which must be a power of two.
template <typename Spectrum>
auto& circular(Spectrum& spectrum, std::ptrdiff_t index)
{
    return spectrum[static_cast<std::size_t>(index) & (spectrum.size() - 1)];
}

} // namespace gr::aerocpm
