// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/spectrum_scanner.h"
#include "serial/psp/acquisition_result.h"
#include "serial/psp/window_demodulator.h"

#include <optional>

namespace gr::aerocpm {

/*! Finds the timing, frequency, h and clock of a signal that fills a window.
 *
 * The detector tries a grid of hypotheses, one in each lane, and the best are refined. A fit counts
 * only if its symbols reach the waveform's highest and lowest frequencies. A repeating pattern does
 * not, and fits as well with other symbols at another frequency.
 */
class parameter_search
{
public:
    //! The detector's lead-in and lead-out lie within the window, and each has this length.
    static constexpr std::size_t edge_symbols = 8;

    //! The length of the part of a window that is searched for a sync word or for other clocks.
    static constexpr std::size_t part_symbols = 80;

    struct request {
        double position, frequency; //!< The window's middle, and its spectrum's centroid.
        std::size_t symbols;        //!< The window's length, a multiple of four.
        bool widely;                //!< Search a wide grid, as unbalanced data move the centroid.
        //! Where the window is least like a tone, in symbols from its middle.
        double most_modulated = 0;
        bool is_sparse = false; //!< True if parts of the window are a tone or fill.
    };

    //! The search stays within `band`, which the caller may change later.
    parameter_search(const waveform& shape, const search_band& band, adaptive_equalizer& source);

    //! Returns the best fit with the nominal clock and a steady frequency, if it lies in the band.
    std::optional<acquisition_result> find(const request& asked);
    //! True if the result is missing or poor enough to be worth widen().
    static bool is_doubtful(const std::optional<acquisition_result>& found);
    //! Replaces `best` if another clock, or a wandering frequency, fits clearly better.
    void widen(const request& asked, std::optional<acquisition_result>& best);

    //! See window_demodulator::work().
    double work() const { return d_demodulator.work(); }

    //! Trains the source's equaliser on the decisions for `symbols` symbols around the guess.
    void train(acquisition_result& guess, std::size_t symbols, int rounds);

private:
    //! The grid has this many timings per symbol. Refinement pulls in from half a step.
    static constexpr std::size_t timings = 4;

    using guesses = std::vector<acquisition_result>;

    guesses best_guesses(const request& asked, double stretch, bool wanders = false);
    std::optional<acquisition_result> search_grid(const request& asked);
    std::optional<acquisition_result> search_other_clocks(const request& asked, bool wanders);
    double timing_grids() const;
    request most_modulated_part(const request& asked) const;
    void refine(acquisition_result& guess, std::size_t symbols, int rounds);
    //! Takes one step of refinement, and returns the timing error in samples.
    double improve(acquisition_result& guess, bool wide_loop);
    void keep_better(std::optional<acquisition_result>& best,
                     const acquisition_result& other) const;
    void classify_fit(acquisition_result& guess, std::size_t symbols);
    bool spans_swing(std::size_t symbols, float noise) const;

    const waveform& d_shape;
    const search_band& d_band;
    adaptive_equalizer& d_source;
    window_demodulator d_demodulator;
    std::array<std::vector<cfloat>, timings> d_timed; //!< The window at each timing of the grid.
};

} // namespace gr::aerocpm
