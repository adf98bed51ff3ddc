// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/dft_spreader.h"

namespace gr::aerocpm {

//! Modulates symbols to one cyclic block of samples with the same mean power.
class block_modulator
{
public:
    explicit block_modulator(const subcarrier_spec& spec, bool spread = true);

    //! The result is valid until the next call.
    span<const cfloat> modulate(const cfloat* symbols, float amplitude = 1);

private:
    dft_spreader d_spreader;
    fft d_inverse;
};

//! The DC, phase and frequency errors to remove from received samples before their DFT.
struct front_end_error {
    cfloat dc;
    double phase; //!< The phase at the first sample, in turns.
    double cfo;   //!< The carrier offset, in turns per sample.
};

//! Transforms one block of samples to the unitary DFT of its symbols, which lie round DC. A window
//! that is shorter than the `forward` DFT is padded with zeros.
void demodulate_block(fft& forward,
                      span<const cfloat> window,
                      const front_end_error& error,
                      span<cfloat> bins);

} // namespace gr::aerocpm
