// SPDX-License-Identifier: GPL-3.0-or-later
//
// The channeliser is overlap-save fast convolution, with the shift and the decimation done by the
// choice of bins: Borgerding 2006, "Turning overlap-save into a multiband mixing, downsampling
// filter bank". No block depends on another, so blocks can be dropped or given to any thread.
#pragma once

#include "dsp/fft.h"

#include <gnuradio/aerocpm/subband.h>

#include <cstdint>

namespace gr::aerocpm {

//! The windows of the forward FFT. Window b starts at the band's sample b * hop() - guard().
struct band_windows {
    //! Chooses the size that the longest filter needs. Refuses an invalid rate or subband.
    band_windows(double band_rate, span<const subband> subbands);

    std::size_t guard() const { return size / 16; }
    std::size_t hop() const { return size - 2 * guard(); }

    double sample_rate;
    std::size_t size;
};

//! The bins that one subband takes from one window, and the output samples that they are for.
struct subband_slice {
    std::int64_t window = 0;
    std::int64_t first = 0, end = 0;
    samples bins; //!< Each antenna's in turn, lowest frequency first. Empty for silence.
};

//! What is fixed about one subband: its bins, their weights, and its sample grid.
class subband_filter
{
public:
    subband_filter(const band_windows& windows, const subband& wanted);

    std::size_t bins() const { return d_weights.size(); }
    //! Writes the subband's weighted bins() of a window's spectrum.
    void cut(span<const cfloat> spectrum, cfloat* out) const;
    //! Follows cut(), if the spectrum's centre is still the radio's.
    void cancel_image(span<const cfloat> spectrum, cfloat* out) const;

    double offset_hz() const { return d_offset_hz; }
    //! The output rate over the band's rate.
    double ratio() const { return d_ratio; }
    //! Returns the first output sample at or after this sample of the band.
    std::int64_t output_at(std::int64_t sample) const;
    //! An output depends on the band's samples up to this far ahead.
    std::size_t reach() const { return d_reach; }

private:
    friend class subband_synthesizer;

    band_windows d_windows;
    double d_offset_hz, d_ratio;
    std::int64_t d_centre_bin;
    double d_residual;          //!< The offset less the centre bin's, in turns per band sample.
    std::size_t d_inverse_size; //!< It gives the output rate itself, or one to interpolate from.
    bool d_interpolates = false;
    std::size_t d_reach = 0;
    std::vector<float> d_weights;
    std::vector<float> d_mirrored_weights; //!< Empty unless it cancels an image.
};

//! Turns a subband's slices into samples. Each thread needs its own.
class subband_synthesizer
{
public:
    explicit subband_synthesizer(subband_filter filter);

    //! Writes one antenna's samples from slice.first to slice.end.
    void synthesize(const subband_slice& slice, std::size_t antenna, cfloat* out);

private:
    subband_filter d_filter;
    fft d_inverse;
};

} // namespace gr::aerocpm
