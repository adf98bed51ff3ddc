// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/waveform.h"

namespace gr::aerocpm {

/*! The waveforms of one step of the receiver's trellis.
 *
 * A state is the latest `window` symbols, the newest in the least significant place. Step j adds
 * symbol j. Its pulse is made symmetric and cut to the window, so the step's samples start
 * (window - 1) / 2 symbols before that symbol does.
 *
 * With two indices, paths can differ by a small turn for a long time. Each state then comes in
 * several classes, by the sum of the earlier symbols with the second index, which keeps them apart.
 */
struct step_model {
    explicit step_model(const waveform& shape);

    //! For this multiple of the indices, and with symbol 0 having the index of this number.
    void tune(double h_scale, std::size_t first_index);

    //! The class before a step, if the symbol that has just left the window had this label.
    std::size_t class_before(std::size_t step, std::size_t its_class, std::size_t label) const
    {
        return (its_class - (step + parity + window) % 2 * label) & (classes - 1);
    }

    std::size_t order, bits, window, states, samples, cycle, classes;
    double scale = 0;
    std::size_t parity = 0;
    // By the step's place in the cycle, then by state.
    std::vector<cfloat> waves;  //!< and then by sample
    std::vector<float> slopes;  //!< of their phases, in radians a symbol
    std::vector<cfloat> leaves; //!< the turn that the oldest symbol leaves behind
    std::vector<float> turns;   //!< the newest symbol's level times its nominal index

private:
    std::vector<double> d_indices;
    std::vector<double> d_q, d_slope; //!< by age and sample
};

} // namespace gr::aerocpm
