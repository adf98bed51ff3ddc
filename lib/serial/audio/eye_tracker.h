// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/kalman_filter.h"
#include "serial/common/window_source.h"

#include <array>

namespace gr::aerocpm {

//! The level half way between the means of the values above and below it, and their distance
//! from it.
std::pair<float, float> baseline_and_amplitude(span<const float> x);

/*! Slices two-level audio, a block of symbols at a time, forwards or backwards.
 *
 * The audio has been through filters and AC coupling that nobody has told us of. So the decisions
 * train a fractionally spaced NLMS equaliser, restore the baseline, and time the zero crossings.
 * The source gives two samples a symbol, in its real part.
 */
class eye_tracker
{
public:
    static constexpr std::size_t block_symbols = 32;

    struct block {
        std::array<float, block_symbols> levels; //!< near -1 or 1
        float error;                             //!< their mean squared distance from those
        float clipped_error;                     //!< the same without clicks; one in silence
        bool is_open;                            //!< the eye is; otherwise nothing was learnt
    };

    eye_tracker() = default;
    /*! \param where      the start of symbol 0, and the samples from one symbol to the next
     *  \param baseline   half way between the audio's two levels
     *  \param amplitude  from there to each */
    eye_tracker(const placement& where, float baseline, float amplitude);

    //! The same, with the next symbol as symbol 0.
    eye_tracker restarted() const;
    //! That in the other direction.
    eye_tracker reversed() const;
    //! Takes over the equaliser of a tracker that runs in the other direction.
    void take_equalizer(const eye_tracker& other);

    //! `step_size` is the equaliser's.
    block next(const window_source& source, source_scratch& scratch, float step_size);

    std::size_t symbols() const { return d_symbols; }
    double position_of(std::size_t symbol) const { return d_clock.at(static_cast<double>(symbol)); }
    double symbol_samples() const { return d_clock.slope(); }

private:
    static constexpr std::size_t taps = 8;

    block slice(span<const float> audio, float step_size);

    kalman_filter d_clock;
    std::size_t d_symbols = 0;
    float d_baseline = 0, d_amplitude = 1;
    float d_data_baseline =
        0; //!< at the start of the latest block in which the level changed often
    float d_recent_error = 1;
    //! It starts as an integrator over one symbol.
    std::array<float, taps> d_taps{ 0, 0, 0, 0.5F, 0.5F, 0, 0, 0 };
};

} // namespace gr::aerocpm
