// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"
#include <optional>

namespace gr::aerocpm {

//! What the conditioner knows of the signal that it must not harm. Frequencies are in turns a
//! sample.
struct wanted_signal {
    double bandwidth = 1; //!< that holds nearly all of its power

    //! How far from zero frequency its centre may lie. Without that, nothing counts as a neighbour.
    std::optional<double> max_offset;

    //! Its spectrum stays below `peak_ratio` times the median over a band of this width.
    double smooth_width = 0.5;
    float peak_ratio = 30;

    //! Echoes may give it peaks that are this wide or more; 0 if the receiver does not allow for
    //! echoes.
    double least_fade_width = 0;
    //! Such a peak has less than this many times the power of the rest of the band.
    float fade_ratio = 0;

    //! Within `line_reach` of zero it may have spectral lines with this many times the rest's
    //! power.
    double line_reach = 0;
    float line_ratio = 0;

    //! If not zero, it has a constant envelope and this many samples a symbol. Any line may then be
    //! its own, and the envelope tells.
    double symbol_samples = 0;
    //! Its data may be fill, which puts nearly all of its power into lines.
    bool may_be_fill = false;

    std::size_t frame = 4096;      //!< the exciser's transform: a power of two, at least 1024
    std::size_t longest_pulse = 0; //!< in samples. Its shortest burst is longer.
};

//! Two widths of a signal's spectrum.
struct spectral_widths {
    double occupied;   //!< round zero, with 99% of the power
    double equivalent; //!< of a flat spectrum with the same power and the same mean square
};

//! From some thousands of samples, to about 1% of the sample rate.
spectral_widths measure_widths(span<const cfloat> signal);

} // namespace gr::aerocpm
