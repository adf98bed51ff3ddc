// SPDX-License-Identifier: GPL-3.0-or-later
#include "cpm/signal_spectrum.h"

#include "dsp/fft.h"

#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

void normalise(signal_spectrum::densities& values)
{
    const float mean = std::accumulate(values.begin(), values.end(), 0.0F) / signal_spectrum::bands;
    for (float& value : values)
        value /= mean;
}

} // namespace

signal_spectrum::signal_spectrum(span<const cfloat> example)
{
    // Welch's method. The window also shifts by half a bin, to the middle of each band.
    std::array<cfloat, bands> window;
    for (std::size_t i = 0; i < bands; ++i) {
        const double place = (static_cast<double>(i) + 0.5) / bands;
        window[i] = phasor(-place / 2) * static_cast<float>(std::pow(std::sin(pi * place), 2));
    }
    fft transform(bands, fft::forward);
    signal.fill(1e-3F);
    for (std::size_t first = 0; first + bands <= example.size(); first += bands / 2) {
        std::transform(window.begin(),
                       window.end(),
                       &example[first],
                       transform.in().begin(),
                       std::multiplies<>());
        const span<const cfloat> bins = transform.execute();
        for (std::size_t b = 0; b < bands; ++b)
            signal[b] += std::norm(bins[b]);
    }
    for (std::size_t b = 0; b < bands; ++b)
        error[b] = std::pow(signal[b], error_exponent);
    normalise(signal);
    normalise(error);
}

} // namespace gr::aerocpm
