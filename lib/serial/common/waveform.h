// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <gnuradio/aerocpm/specs.h>

#include <algorithm>
#include <functional>
#include <optional>

namespace gr::aerocpm {

//! The tracker detects at most this many bits at once, which keeps the metrics in the cache.
constexpr std::size_t longest_batch_bits = 4096;

//! Returns the shortest transform that has at least `least` points and is a power of two.
inline std::size_t transform_size(double least)
{
    std::size_t size = 1;
    while (static_cast<double>(size) < least)
        size *= 2;
    return size;
}

//! The properties of a stream_waveform, for one spec.
struct stream_layout {
    std::size_t block_bits = 0; //!< Data bits in a block of the code; 0 if there are no blocks.
    double code_rate = 1;
    double expansion = 1; //!< Bits on the air for each data bit, with markers and line code.
    //! Samples that a bit on the air needs. If unset, the CPM's frequency swing decides.
    std::optional<double> min_bit_samples;

    bool is_coded() const { return code_rate < 1; }
    //! Error rates are counted in frames of this many data bits.
    std::size_t counted_bits() const { return block_bits > 0 ? block_bits : 1024; }
};

//! A validated unframed_spec, with the quantities that the transmitter and receiver derive from it.
struct waveform {
    explicit waveform(const unframed_spec& spec);

    int order, bits; //!< The alphabet's size M, and the bits per symbol.
    std::vector<double> indices;
    double h_tolerance;
    bool equalizes, inverted;
    bool is_biphase; //!< True if the line code balances the chips, whatever the data.
    stream_layout layout;
    double symbol_samples; //!< Samples per symbol, at the radio's rate.
    double symbol_rate;
    int reach; //!< A frequency pulse extends this many symbols to each side of its own symbol.

    int pulse_length;
    double pulse_middle; //!< The pulse's centre, in symbols from its start.

    //! The phase pulse q(t), with t in symbols from the pulse's centre.
    std::function<double(double)> q;

    //! Maps a label from 0 to M - 1 to its level: -(M - 1), ..., -1, 1, ..., M - 1.
    int level(int label) const { return 2 * label + 1 - order; }

    //! The peak-to-peak frequency deviation, in symbol rates.
    double swing() const { return (indices.front() + indices.back()) / 2 * (order - 1); }

    //! Samples per symbol at the working rate, to which the receiver resamples. The number is even.
    std::size_t working_samples() const { return d_working_samples; }

    //! Clamps a factor on the modulation indices to the range that h_tolerance allows.
    double allowed_h_scale(double scale) const
    {
        return std::clamp(scale, 1 - h_tolerance, d_most_h_scale);
    }

private:
    std::size_t d_working_samples;
    double d_most_h_scale;
};

} // namespace gr::aerocpm
