// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <gnuradio/aerocpm/specs.h>

#include <optional>

namespace gr::aerocpm {

//! Returns the spec if it is valid, and refuses it otherwise.
const ce_spec& checked(const ce_spec& spec);

/*! Maps a block's N symbols to bins 1 to N of a real signal, whose rms is then sigma.
 *
 * With `spread`, the symbols go through a DFT first, whose zero frequency lies in the middle of
 * the bins.
 */
class conjugate_map
{
public:
    explicit conjugate_map(const ce_spec& spec);

    //! Fills the bins from DC to half the sample rate, for an unnormalised inverse DFT.
    void to_bins(const cfloat* symbols, span<cfloat> bins);

    //! The inverse of to_bins(), for bins that have been multiplied by `scale`.
    void to_symbols(span<const cfloat> bins, float scale, cfloat* symbols);

    //! Undoes the unitary spreading, if there is any, of the bins that carry the symbols.
    void despread(span<const cfloat> used, float gain, cfloat* symbols);

private:
    std::size_t d_symbols;
    float d_gain;
    std::optional<fft> d_forward, d_inverse;
};

//! CE-OFDM modulator (Thompson, Ahmed, Proakis, Zeidler and Geile 2008, "Constant envelope OFDM"):
//! a conjugate_map's real signal becomes the phase of a cyclic block of magnitude one.
class ce_block_modulator
{
public:
    explicit ce_block_modulator(const ce_spec& spec);

    void modulate(const cfloat* symbols, cfloat* out);

private:
    conjugate_map d_map;
    real_fft d_transform;
};

} // namespace gr::aerocpm
