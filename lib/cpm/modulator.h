// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/trellis.h"
#include "util/span.h"

#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

/*! Turns symbols u in 0..M-1 into samples of exp(j 2 pi sum h[i] a[i] q(t - i)), with
 * a = 2u - (M - 1). Before the first symbol the phase state is 0 and all symbols were 0.
 *
 * A sample is the product of a phase state, which holds the symbols whose pulse is over,
 * and of table entries for the symbols still in the window (Rimoldi's decomposition).
 */
class cpm_modulator
{
public:
    explicit cpm_modulator(const cpm_spec& spec);

    int bits_per_symbol() const { return d_bits; }
    std::size_t samples_per_symbol() const { return d_samples; }

    void reset();
    void modulate(span<const std::uint8_t> symbols, cfloat* out);

    /*! The trellis of the samples once they are multiplied by the conjugate of tilt().
     * An observation is the real and imaginary part of each of a symbol's samples.
     */
    trellis make_trellis() const;

    //! What all-zero symbols give from the start. Removing it halves the phase states.
    std::vector<cfloat> tilt(std::size_t symbols) const;

private:
    //! The factor that a run of the window's symbols contributes.
    struct window_part {
        int symbols;
        std::vector<cfloat> table; //!< by section, then word, then sample
        unsigned word = 0;         //!< newest symbol in the least significant place
    };

    //! The index's numerator for the symbol `age` steps before one in `section`.
    int numerator(std::size_t section, int age) const;
    double window_turns(std::size_t section, int first_age, int symbols, unsigned word, std::size_t sample) const;

    int d_bits;
    int d_denominator;
    std::vector<int> d_numerators;
    std::size_t d_samples;
    std::vector<double> d_pulse;
    int d_window;                     //!< symbols whose pulse is still changing the samples
    std::vector<cfloat> d_state_phasors; //!< by phase state, in steps of pi / denominator
    std::vector<int> d_state_steps;   //!< by section and the symbol that leaves the window
    std::vector<window_part> d_parts;
    std::size_t d_section = 0;
    int d_phase = 0;
};

} // namespace gr::aerocpm
