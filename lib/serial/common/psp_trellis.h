// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/waveform.h"

namespace gr::aerocpm {

/*! The trellis of the per-survivor detector, and the waveform on each of its branches.
 *
 * A state is the latest `memory` symbols, the newest in the least significant place. Step j adds
 * symbol j. The pulse is made symmetric and truncated to the memory, so the step's samples start
 * (memory - 1) / 2 symbols before that symbol does.
 *
 * With two indices, two paths can differ by a small phase for a long time, and would merge too
 * early. So each state comes in several classes, by the sum of the earlier symbols that had the
 * second index.
 */
struct psp_trellis {
    explicit psp_trellis(const waveform& shape);

    //! For this multiple of the indices, and with symbol 0 having the index of this number.
    void tune(double h_scale, std::size_t first_index);

    //! That many symbols of random data, as the trellis models them.
    std::vector<cfloat> example(std::size_t symbols) const;

    //! The class before a step, if the symbol that has just left the state had this label.
    std::size_t class_before(std::size_t step, std::size_t its_class, std::size_t label) const
    {
        return (its_class - (step + parity + memory) % 2 * label) & (classes - 1);
    }

    std::size_t order, bits, memory, states, samples, cycle, classes;
    double scale = 0;
    std::size_t parity = 0;
    // By the step's place in the cycle, then by state.
    std::vector<cfloat> waves;  //!< and then by sample
    std::vector<float> slopes;  //!< of their phases, in radians a symbol
    std::vector<cfloat> leaves; //!< the phase that the oldest symbol leaves in the carrier
    std::vector<float> turns;   //!< the newest symbol's level times its nominal index

private:
    std::vector<double> d_indices;
    std::vector<double> d_q, d_slope; //!< by age and sample
};

} // namespace gr::aerocpm
