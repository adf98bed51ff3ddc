// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/kalman_filter.h"
#include "serial/common/window_source.h"

#include <array>

namespace gr::aerocpm {

//! Splits the values into an upper and a lower cluster. Returns the midpoint of the clusters'
//! means, and half their distance.
std::pair<float, float> baseline_and_amplitude(span<const float> x);

/*! Slices two-level audio, a block of symbols at a time, forwards or backwards.
 *
 * The audio has passed unknown filters and AC coupling. So the decisions train a fractionally
 * spaced NLMS equaliser, restore the baseline, and time the zero crossings. The source gives two
 * samples per symbol, in its real part.
 */
class eye_tracker
{
public:
    static constexpr std::size_t block_symbols = 32;

    struct block {
        std::array<float, block_symbols> levels; //!< The equaliser's outputs, near -1 or 1.
        float error;                             //!< The levels' mean squared error.
        float clipped_error;                     //!< The same with clicks clipped; 1 in silence.
        bool is_open;                            //!< If false, the block updated no loop.
    };

    eye_tracker() = default;
    /*! \param where      the start of symbol 0, and the samples from one symbol to the next
     *  \param baseline   the midpoint of the audio's two levels
     *  \param amplitude  the distance from the baseline to each level
     */
    eye_tracker(const placement& where, float baseline, float amplitude);

    //! Returns a copy whose symbol 0 is this tracker's next symbol.
    eye_tracker restarted() const;
    //! Returns a restarted copy that runs in the other direction.
    eye_tracker reversed() const;
    //! Takes over the equaliser of a tracker that runs in the other direction.
    void take_equalizer(const eye_tracker& other);

    //! Slices the next block. `step_size` is the equaliser's NLMS step.
    block next(const window_source& source, float step_size);

    std::size_t symbols() const { return d_symbols; }
    double position_of(std::size_t symbol) const { return d_clock.at(static_cast<double>(symbol)); }
    double symbol_samples() const { return d_clock.slope(); }

private:
    static constexpr std::size_t taps = 8;

    block slice(span<const float> audio, float step_size);

    kalman_filter d_clock;
    std::size_t d_symbols = 0;
    float d_baseline = 0, d_amplitude = 1;
    //! The baseline at the start of the latest block with frequent zero crossings.
    float d_data_baseline = 0;
    float d_recent_error = 1;
    //! The equaliser starts as an integrator over one symbol.
    std::array<float, taps> d_taps{ 0, 0, 0, 0.5F, 0.5F, 0, 0, 0 };
};

} // namespace gr::aerocpm
