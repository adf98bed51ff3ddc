// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/paths.h"

#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

/*! Moving multipath, with the carrier and clock offsets.
 *
 * Output n is the sum of gain(n) * input(n * (1 + clock offset) - delay) over the paths. The
 * filter keeps no state between chunks. The error of the fractional delays is below -55 dB up to
 * 0.43 of the sample rate.
 */
class fading_filter
{
public:
    static constexpr std::int64_t chunk = 256;
    static constexpr std::int64_t half_length = 16; //!< The interpolator's half-length, in samples.

    explicit fading_filter(const channel_spec& spec);

    //! Where output n lies among the inputs, before any delay.
    double input_time(double n) const { return n * d_ratio; }
    double longest_delay() const { return d_delays.back(); }

    //! The range of inputs that the chunk of outputs from `first` reads.
    std::pair<std::int64_t, std::int64_t> inputs_of(std::int64_t first) const;

    //! Writes the chunk of outputs from index `first`. `input` starts at inputs_of(first).first.
    void filter(std::int64_t first, const cfloat* input, cfloat* out);

private:
    //! Paths whose interpolators overlap. They share a filter, and most of their Doppler shift.
    struct cluster {
        std::size_t begin, end;
        double shift; //!< The common frequency shift, in turns per sample.
        std::vector<cfloat> output;
    };

    void update_gains(double time);
    void add_cluster(const cluster& paths, double time, const cfloat* input, span<cfloat> out);

    multipath d_channel;
    double d_ratio;
    std::vector<cluster> d_clusters;
    std::vector<double> d_delays; //!< Each path's delay in samples, ascending.
    std::vector<double> d_shifts; //!< Each path's shift less its cluster's, in turns per sample.
    std::vector<cfloat> d_initial, d_gains;
    std::vector<float> d_overlap; //!< The correlation of each pair of paths over the signal's band.
    std::int64_t d_hold = chunk;  //!< The number of outputs between updates of the taps.
    std::vector<float> d_real, d_imaginary;
};

} // namespace gr::aerocpm
