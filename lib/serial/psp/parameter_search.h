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
 * only if its symbols reach the waveform's highest and lowest frequencies. A run of one pattern
 * does not, and fits as well with other symbols at another frequency.
 */
class parameter_search
{
public:
    //! The detector's lead-in and lead-out, within a window.
    static constexpr std::size_t edge_symbols = 8;

    //! The part of a window that holds a sync word, or that other clocks are tried on.
    static constexpr std::size_t part_symbols = 80;

    struct request {
        double position, frequency; //!< of the window's middle, and of its spectrum's centroid
        std::size_t symbols;        //!< a multiple of four
        bool widely;                //!< the data may be unbalanced, which moves the centroid
        //! Where the window is least like a tone, in symbols from its middle.
        double liveliest = 0;
        bool is_sparse = false; //!< parts of it are a tone
    };

    //! It keeps to `band`, which the caller may move.
    parameter_search(const waveform& shape, const search_band& band, adaptive_equalizer& source);

    //! The best fit with the stated clock and a steady frequency, if it lies in the band.
    std::optional<acquisition_result> find(const request& asked);
    //! Whether that result leaves room for the next.
    static bool is_doubtful(const std::optional<acquisition_result>& found);
    //! Replaces it if another clock, or a frequency that wanders, fits clearly better.
    void widen(const request& asked, std::optional<acquisition_result>& best);

    //! See window_demodulator::work().
    double work() const { return d_demodulator.work(); }

    //! Gives the source the channel, from the decisions on that many symbols round the guess.
    void train(acquisition_result& guess, std::size_t symbols, int rounds);

private:
    //! Within a symbol. Refinement pulls in from half a step.
    static constexpr std::size_t timings = 4;

    using guesses = std::vector<acquisition_result>;

    guesses best_guesses(const request& asked, double stretch, bool wanders = false);
    std::optional<acquisition_result> search_grid(const request& asked);
    std::optional<acquisition_result> search_other_clocks(const request& asked, bool wanders);
    double timing_grids() const;
    request liveliest_part(const request& asked) const;
    void refine(acquisition_result& guess, std::size_t symbols, int rounds);
    //! One step of refinement. Returns the error in timing, in samples.
    double improve(acquisition_result& guess, bool wide_loop);
    void keep_better(std::optional<acquisition_result>& best,
                     const acquisition_result& other) const;
    void judge(acquisition_result& guess, std::size_t symbols);
    bool spans_swing(std::size_t symbols, float noise) const;

    const waveform& d_shape;
    const search_band& d_band;
    adaptive_equalizer& d_source;
    window_demodulator d_demodulator;
    std::array<std::vector<cfloat>, timings> d_timed; //!< the window at each timing of the grid
};

} // namespace gr::aerocpm
