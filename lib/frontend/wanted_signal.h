// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"
#include <optional>

namespace gr::aerocpm {

//! Describes the signal that the conditioner must not harm. Frequencies are in cycles per sample.
struct wanted_signal {
    double bandwidth = 1; //!< Width that holds nearly all of the signal's power.

    //! The largest carrier offset. If it is unknown, nothing counts as a neighbour.
    std::optional<double> max_offset;

    //! The signal's spectrum stays below `peak_ratio` times its median over a band of this width.
    double smooth_width = 0.5;
    float peak_ratio = 30;

    //! The least width of the spectral peaks that echoes cause; 0 if echoes are not allowed for.
    double least_fade_width = 0;
    //! A peak that echoes cause has less than this many times the power of the rest of the band.
    float fade_ratio = 0;

    //! Within `line_reach` of zero frequency, the signal may have spectral lines with up to
    //! `line_ratio` times the power of the rest of the band.
    double line_reach = 0;
    float line_ratio = 0;

    //! Samples per symbol of a constant-envelope signal, or else 0. Any line may belong to such a
    //! signal, so the envelope_test decides.
    double symbol_samples = 0;
    //! True if the data may be fill, which puts nearly all of the signal's power into lines.
    bool may_be_fill = false;

    std::size_t frame = 4096; //!< The exciser's FFT size: a power of two, at least 1024.
    //! The longest pulse to blank, in samples. Every wanted burst is longer.
    std::size_t longest_pulse = 0;
};

//! Two widths of a signal's spectrum.
struct spectral_widths {
    double occupied;   //!< Width round zero frequency that holds 99% of the power.
    double equivalent; //!< Width of a flat spectrum with the same power and mean square.
};

//! Measures the widths from a few thousand samples, to about 1% of the sample rate.
spectral_widths measure_widths(span<const cfloat> signal);

} // namespace gr::aerocpm
