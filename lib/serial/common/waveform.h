// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <gnuradio/aerocpm/specs.h>

#include <algorithm>
#include <functional>
#include <optional>

namespace gr::aerocpm {

//! The tracker detects at most so many at once, which keeps the detector's metrics in the cache.
constexpr std::size_t longest_batch_bits = 4096;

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

//! An unframed_spec, checked, in the terms of its transmitter and receiver.
struct waveform {
    explicit waveform(const unframed_spec& spec);

    int order, bits; //!< of a symbol
    std::vector<double> indices;
    double h_tolerance;
    bool equalizes, inverted;
    bool is_biphase; //!< its chips are balanced, whatever the data
    stream_layout layout;
    double symbol_samples; //!< at the radio's rate
    double symbol_rate;
    int reach; //!< a pulse lies within this many symbols of its own

    int pulse_length;
    double pulse_middle; //!< in symbols from the pulse's start

    //! The phase pulse, over the time in symbols from its middle.
    std::function<double(double)> q;

    //! What a label means: -(M - 1), ..., -1, 1, ..., M - 1.
    int level(int label) const { return 2 * label + 1 - order; }

    //! From the lowest frequency to the highest, in symbol rates.
    double swing() const { return (indices.front() + indices.back()) / 2 * (order - 1); }

    //! The receiver's own samples a symbol. It is even.
    std::size_t working_samples() const { return d_working_samples; }

    //! The nearest multiple of the indices that a transmitter may have.
    double allowed_h_scale(double scale) const
    {
        return std::clamp(scale, 1 - h_tolerance, d_most_h_scale);
    }

private:
    std::size_t d_working_samples;
    double d_most_h_scale;
};

} // namespace gr::aerocpm
