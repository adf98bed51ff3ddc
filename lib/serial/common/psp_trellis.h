// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/waveform.h"

namespace gr::aerocpm {

/*! The trellis of the per-survivor detector, and the waveform on each of its branches.
 *
 * A state is the latest `memory` symbols, the newest in the least significant place. Step j adds
 * symbol j. The pulse is made symmetric and truncated to the memory, so a step's samples start
 * (memory - 1) / 2 symbols before its symbol does.
 *
 * With two modulation indices, two paths can differ by a small phase for a long time, and would
 * merge too early. So each state is split into classes, by the sum modulo M of the earlier symbols
 * that had the second index.
 */
struct psp_trellis {
    explicit psp_trellis(const waveform& shape);

    //! Scales the modulation indices by `h_scale`, and gives symbol 0 index number `first_index`.
    void tune(double h_scale, std::size_t first_index);

    //! Returns the trellis's model of a signal with `symbols` random symbols.
    std::vector<cfloat> example(std::size_t symbols) const;

    //! Returns 1 if a step adds the label of the symbol that leaves the state to the class, else 0.
    std::size_t class_shift(std::size_t step) const { return (step + parity + memory) % 2; }

    std::size_t order, bits, memory, states, samples, cycle, classes;
    double scale = 0;
    std::size_t parity = 0;
    // These tables are indexed by the step's place in the cycle of indices, then by state.
    std::vector<cfloat> waves;       //!< The branch's samples.
    std::vector<float> slopes;       //!< Each sample's phase slope, in radians per symbol.
    std::vector<cfloat> phase_steps; //!< The carrier's rotation as the oldest symbol leaves.
    std::vector<float> turns;        //!< The newest symbol's level times its nominal index.

private:
    std::vector<double> d_indices;
    std::vector<double> d_q, d_slope; //!< The phase pulse and its slope, by symbol age and sample.
};

} // namespace gr::aerocpm
