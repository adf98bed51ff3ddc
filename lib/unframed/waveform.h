// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <gnuradio/aerocpm/specs.h>

#include <algorithm>
#include <functional>

namespace gr::aerocpm {

//! The tracker detects at most so many at once, which keeps the detector's metrics in the cache.
constexpr std::size_t longest_batch_bits = 4096;

//! An unframed_spec, checked, in the terms of its transmitter and receiver.
struct waveform {
    explicit waveform(const unframed_spec& spec);

    int order, bits; //!< of a symbol
    std::vector<double> indices;
    double h_tolerance;
    bool equalizes;
    double symbol_samples; //!< at the radio's rate
    double symbol_rate;
    int reach; //!< a pulse lies within this many symbols of its own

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

/*! RNRZ-L, the self-synchronising randomiser of IRIG 106: 15 stages, tapped at 14 and 15.
 *
 * GNU Radio's scrambler_bb delays its output by its register, and so never sends a burst's end.
 */
class randomiser
{
public:
    unsigned randomise(unsigned bit)
    {
        bit ^= (d_register >> 13U ^ d_register >> 14U) & 1U;
        d_register = d_register << 1U | bit;
        return bit;
    }

    //! From the LLR of a bit on the air to that of the bit of data.
    float restore(float llr);

private:
    unsigned d_register = 0;
    std::vector<float> d_llrs = std::vector<float>(16, -1e9F);
    std::size_t d_count = 0;
};

} // namespace gr::aerocpm
