// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cpm/symbol_mapper.h"
#include "trellis/trellis.h"
#include "util/span.h"

#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

/*! Maps labels to symbols u in 0..M-1, and turns those into samples of exp(j 2 pi sum h[i] a[i] q(t
 * - i)), with a = 2u - (M - 1). Before the first symbol the phase state is 0 and all symbols were
 * 0.
 *
 * A sample is the product of a phase state, which holds the symbols whose pulse is over
 * (Rimoldi's decomposition), and of table entries for the others. It works on a stride of
 * several symbols at a time.
 */
class cpm_modulator
{
public:
    explicit cpm_modulator(const cpm_spec& spec);

    int bits_per_symbol() const { return d_bits; }
    std::size_t samples_per_symbol() const { return d_samples; }

    void reset();
    void modulate(span<const std::uint8_t> labels, cfloat* out);

    /*! The trellis of the samples once they are multiplied by the conjugate of tilt(). Its inputs
     * are the labels.
     * An observation is the real and imaginary part of each of a symbol's samples.
     */
    trellis make_trellis() const;

    //! What all-zero symbols give from the start. Removing it halves the phase states.
    std::vector<cfloat> tilt(std::size_t symbols) const;
    //! After a multiple of this many symbols, the tilt starts again.
    std::size_t tilt_period() const { return 2 * d_numerators.size() * d_denominator; }

private:
    //! What a run of up to a byte's worth of symbols contributes to a stride's samples.
    struct symbol_run {
        int first, symbols; //!< counted from the stride's first symbol
        //! By section, then word (last symbol in the least significant place), then sample.
        std::vector<cfloat> table;
    };

    template <typename Size>
    void modulate_stride(const std::uint8_t* symbols, Size count, Size samples, cfloat* out);

    //! The index's numerator for the symbol at `place` from one in `section`.
    int numerator(std::size_t section, int place) const;
    //! What that symbol turns the phase by in all, in steps of pi / denominator.
    int advance(std::size_t section, int place, int symbol) const;
    //! The phase that a run of symbols gives to a sample, counted from the one at place 0.
    double
    turns(std::size_t section, int first, int symbols, unsigned word, std::size_t sample) const;

    symbol_mapper d_mapper;
    int d_bits;
    int d_denominator;
    std::vector<int> d_numerators;
    //! An asymmetric CPM is one with the mean indices, and these steps whatever the symbols.
    std::vector<int> d_offsets;
    std::size_t d_samples;
    std::vector<double> d_pulse;
    int d_window; //!< symbols whose pulse is still changing the samples
    int d_stride;
    std::vector<cfloat> d_state_phasors; //!< by phase state, in steps of pi / denominator
    std::vector<unsigned> d_state_steps; //!< by section, place in the stride and leaving symbol
    std::vector<symbol_run> d_runs;
    std::vector<std::uint8_t> d_recent; //!< the last window of symbols, then the new ones
    std::size_t d_section = 0;
    unsigned d_phase = 0;
};

} // namespace gr::aerocpm
