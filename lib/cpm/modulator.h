// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cpm/symbol_mapper.h"
#include "trellis/trellis.h"
#include "util/span.h"

#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

//! The trellis of a CPM, whose points are complex samples.
struct cpm_trellis {
    trellis machine;
    std::size_t lag = 0; //!< The samples by which each step's point follows its symbol's start.
};

/*! CPM modulator. It maps labels to symbols u in 0..M-1, and those to samples of
 *     exp(j 2 pi sum h[i] a[i] q(t - i)), with a = 2u - (M - 1).
 *
 * The phase state starts at 0, with all earlier symbols 0. A sample is the product of a phase
 * state, which holds the symbols whose pulse is over, and of table entries for the other symbols
 * (Rimoldi 1988, "A decomposition approach to CPM"). Each look-up serves a stride of several
 * symbols.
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
    trellis make_trellis() const { return make_trellis(d_window, 0); }

    /*! A smaller trellis, which keeps only the strongest `length` symbols of the pulse (Svensson,
     * Sundberg and Aulin 1984, "A class of reduced-complexity Viterbi detectors for partial
     * response CPM"). Its points are the mean of the waveforms that it cannot tell apart.
     *
     * A length of 0 takes the shortest that costs no sensitivity beside an outer code.
     */
    cpm_trellis shortened(int length) const;

    //! Rimoldi's tilt: the samples of all-zero symbols. Removing the tilt halves the phase states.
    std::vector<cfloat> tilt(std::size_t symbols) const;
    //! The tilt repeats after this many symbols.
    std::size_t tilt_period() const { return 2 * d_numerators.size() * d_denominator; }

private:
    //! The phasors that a run of up to 8 bits of symbols contributes to a stride's samples.
    struct symbol_run {
        int first, symbols; //!< The run's start relative to the stride's, and its length.
        //! Indexed by section, word (last symbol in the least significant place) and sample.
        std::vector<cfloat> table;
    };

    template <typename Size>
    void modulate_stride(const std::uint8_t* symbols, Size count, Size samples, cfloat* out);

    trellis make_trellis(int window, std::size_t lag) const;
    //! The mean phasor that the symbols outside a shortened pulse give to a sample of a step.
    cfloat dropped_factor(std::size_t section, int window, std::size_t sample) const;
    //! The share of the power that a shortened pulse leaves unexplained.
    double residual(int window, std::size_t lag) const;

    //! The numerator of h for the symbol that lies `place` symbols after one in `section`.
    int numerator(std::size_t section, int place) const;
    //! The total phase change that a symbol at `place` causes, in units of pi / denominator.
    int advance(std::size_t section, int place, int symbol) const;
    //! The phase in turns that a run of symbols gives to a sample, counted from place 0.
    double
    turns(std::size_t section, int first, int symbols, unsigned word, std::size_t sample) const;

    symbol_mapper d_mapper;
    int d_bits;
    int d_denominator;
    std::vector<int> d_numerators;
    //! An asymmetric CPM is a CPM with the mean indices, plus these fixed phase steps.
    std::vector<int> d_offsets;
    std::size_t d_samples;
    std::vector<double> d_pulse;
    int d_window; //!< The number of symbols whose pulse is still changing the phase.
    int d_stride;
    std::vector<cfloat> d_state_phasors; //!< Indexed by phase state, in units of pi / denominator.
    //! Phase-state increments, by section, place in the stride and outgoing symbol.
    std::vector<unsigned> d_state_steps;
    std::vector<symbol_run> d_runs;
    std::vector<std::uint8_t> d_recent; //!< The last d_window symbols, then the new ones.
    std::size_t d_section = 0;
    unsigned d_phase = 0;
};

} // namespace gr::aerocpm
