// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/psp/sync_loops.h"
#include "serial/psp/window_demodulator.h"

namespace gr::aerocpm {

//! The latest decisions on a burst, from which the next window takes over the carrier's phase.
struct carrier_anchor {
    std::vector<float> llrs; //!< The LLRs of one lead-in; empty at a burst's start.
    bool adjoins = false;    //!< True if no fade lies between these LLRs and the next window.
};

//! What a window's detection shows of its signal and its noise, without any error estimate.
struct window_powers {
    double score, residual, steps;

    //! True if they match the `measured` window's, within the spread that is expected at `esn0`.
    bool are_like(const window_powers& measured, double esn0) const;
};

//! Consecutive windows of a burst, placed by its loops and detected side by side.
class window_batch
{
public:
    window_batch(const waveform& shape, const adaptive_equalizer& source);

    //! Reads `lanes` windows of `symbols` symbols each, from symbol `first` on.
    void load(const sync_loops& loops, std::size_t first, std::size_t symbols, std::size_t lanes);
    //! `is_strong` allows a quicker detection; see psp_detector::is_strong.
    void detect(float gain, const carrier_anchor& anchor, bool is_strong = false);
    //! Detects again if the decisions, which were made without the anchor, do not continue from it.
    void join(const carrier_anchor& anchor);

    std::size_t lanes() const { return d_lanes; }
    std::size_t window_symbols() const { return d_symbols; }
    //! True if a step in frequency was undone in the lane's samples.
    bool has_step(std::size_t lane) const { return d_placed[lane].step_size != 0; }
    measured_window window(std::size_t lane);
    //! The lane's LLRs, in the detector's unit.
    span<const float> llrs(std::size_t lane) const;

    window_powers powers(std::size_t lane);
    //! True if a lane's symbols repeat with a period of two, as they do in a tone.
    bool is_one_pattern(std::size_t lane) const;

    window_demodulator demodulator;

private:
    void choose_frequency(float gain);

    const waveform& d_shape;
    const adaptive_equalizer& d_source;
    std::array<placement, window_demodulator::lanes> d_placed{};
    std::size_t d_first = 0, d_symbols = 0, d_lanes = 0;
};

} // namespace gr::aerocpm
