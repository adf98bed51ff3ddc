// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/paths.h"

#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

/*! Moving multipath, with the carrier and clock offsets.
 *
 * Output n is the sum of gain(n) * input(n * (1 + clock offset) - delay) over the paths. It
 * is a function of n alone, with no state. The fractional delays are true within -55 dB up
 * to 0.43 of the sample rate.
 */
class fading_filter
{
public:
    static constexpr std::int64_t chunk = 256;
    static constexpr std::int64_t half_length = 16; //!< of the interpolator

    explicit fading_filter(const channel_spec& spec);

    //! Where output n lies among the inputs, before any delay.
    double input_time(double n) const { return n * d_ratio; }
    double longest_delay() const { return d_longest; }

    //! The range of inputs that the chunk of outputs from `first` reads.
    std::pair<std::int64_t, std::int64_t> inputs_of(std::int64_t first) const;

    //! `input` starts where inputs_of(first) does.
    void filter(std::int64_t first, const cfloat* input, cfloat* out);

private:
    //! Paths whose interpolators overlap. They share a filter, and most of their Doppler shift.
    struct cluster {
        std::size_t begin, end;
        double shift; //!< turns a sample
        std::vector<cfloat> output;
    };

    void turn_paths(double time);
    void add_cluster(const cluster& paths, double time, const cfloat* input, span<cfloat> out);

    multipath d_channel;
    double d_ratio;
    std::vector<cluster> d_clusters;
    std::vector<double> d_delays; //!< samples, ascending
    std::vector<double> d_shifts; //!< turns a sample, beyond the cluster's
    std::vector<cfloat> d_initial, d_gains;
    std::vector<float> d_overlap; //!< of each pair of paths within the signal's band
    double d_longest;
    std::int64_t d_hold = chunk; //!< outputs for which the taps stay the same
    std::vector<float> d_real, d_imaginary;
};

} // namespace gr::aerocpm
