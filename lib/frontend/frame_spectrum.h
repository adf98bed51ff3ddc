// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include <vector>

namespace gr::aerocpm {

/*! One frame of the exciser's short-time Fourier transform (STFT).
 *
 * The window is flat, with raised-cosine tapers over a quarter of the frame at each end. Frames
 * overlap by a taper, so their windows sum to one. It leaks as little as a Hann window of half the
 * length, for two thirds of the work.
 */
class frame_spectrum
{
public:
    //! Decisions are made for cells of this many bins, about the window's resolution.
    static constexpr std::size_t cell_bins = 4;

    explicit frame_spectrum(std::size_t size);

    std::size_t size() const { return d_window.size(); }
    std::size_t taper() const { return size() / 4; }
    std::size_t hop() const { return size() - taper(); }
    std::size_t cells() const { return d_power.size(); }
    span<const float> window() const { return d_window; }

    void measure(const cfloat* frame);

    //! Of only these samples, under a Hann window. It is coarse, and serves power() alone.
    void measure_briefly(span<const cfloat> start);

    span<const cfloat> bins() { return d_forward.out(); }

    //! By cell, in FFT order. They sum to the frame's mean power, without the radio's DC offset.
    span<const float> power() const { return d_power; }

    //! The frame under the window, through a filter with one less these gains: what they remove.
    span<cfloat> removed_by(span<const float> gains);

private:
    void discount_dc();

    std::vector<float> d_window;
    float d_scale; //!< from a cell's energy to its power
    fft d_forward, d_inverse;
    std::vector<float> d_power;
    std::vector<cfloat> d_dc_bins; //!< the window's own spectrum, from -dc_reach on
    cfloat d_dc;                   //!< the last frame's mean
    bool d_has_slow_tone = false;
};

//! The middle of a cell, or any place between two, in turns a sample from -1/2 to 1/2.
inline double frequency_of(double cell, std::size_t cells)
{
    constexpr double middle = (frame_spectrum::cell_bins - 1) / 2.0 / frame_spectrum::cell_bins;
    return std::remainder((cell + middle) / static_cast<double>(cells), 1.0);
}

//! The mean of each block of cells in turn. It is never quite zero.
void block_means(span<const float> cells, span<float> means);

//! A spectrum's item, by an index that may lie beyond either end. The size is a power of two.
template <typename Spectrum>
auto& circular(Spectrum& spectrum, std::ptrdiff_t index)
{
    return spectrum[static_cast<std::size_t>(index) & (spectrum.size() - 1)];
}

} // namespace gr::aerocpm
