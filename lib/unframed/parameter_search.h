// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/window_demodulator.h"

#include <optional>

namespace gr::aerocpm {

//! A signal's parameters at the start of one of its symbols.
struct acquisition_result {
    //! How well they explain a window. A tone gives none.
    enum class fit { none, poor, good };

    double position;
    double frequency; //!< in turns a symbol
    double h_scale;
    std::size_t parity; //!< which of the indices that symbol has
    float score; //!< the detector's metric, to compare with other hypotheses about the same window
    double stretch = 0;   //!< a symbol's length over the nominal one, less one
    bool wanders = false; //!< it needs a carrier loop that is wider than a coherent one

    std::size_t symbols = 0; //!< of the window that the following were measured on
    fit verdict = fit::none;
    float amplitude = 0, misfit = 0, esn0 = 0;
    time_gate gate{};
    channel_state channel{};
    std::size_t antenna = 0; //!< to read while the channel is not known

    bool good() const { return verdict == fit::good; }
};

//! The share of the power that stays correlated over 1 to 3 symbols, in each quarter of the window.
//! It is near one for a tone, even one that hops, and small for a CPM of random symbols.
float tone_share(span<const cfloat> x, std::size_t symbol_samples);

/*! Finds the timing, frequency, h and clock of a signal that fills a window.
 *
 * The detector tries a grid of hypotheses, one in each lane, and the best are refined.
 */
class parameter_search
{
public:
    //! The detector's lead-in and lead-out, within a window.
    static constexpr std::size_t edge_symbols = 8;

    struct request {
        double position, frequency; //!< of the window's middle, and of its spectrum's centroid
        std::size_t symbols;        //!< a multiple of four
        bool widely;                //!< the data may be unbalanced, which moves the centroid
        bool thorough;              //!< worth a second grid, and other clocks and loops
    };

    //! It finds nothing beyond `max_offset`, in turns a symbol.
    parameter_search(const waveform& shape, double max_offset, adaptive_equalizer& source);

    //! The best fit, unless there is none.
    std::optional<acquisition_result> find(const request& asked);

    //! Teaches the source the channel, from the decisions on that many symbols round the guess.
    void train(acquisition_result& guess, std::size_t symbols, int rounds);

private:
    using guesses = std::vector<acquisition_result>;

    guesses best_guesses(const request& asked, double stretch, bool wanders = false);
    std::optional<acquisition_result> search_other_clocks(const request& asked, bool wanders);
    double liveliest_part(const request& asked);
    void refine(acquisition_result& guess, std::size_t symbols, int rounds);
    //! One step of refinement. Returns the error in timing, in samples.
    double improve(acquisition_result& guess, bool wide_loop);
    void keep_better(std::optional<acquisition_result>& best,
                     const acquisition_result& other) const;
    acquisition_result::fit verdict();

    const waveform& d_shape;
    double d_max_offset;
    adaptive_equalizer& d_source;
    window_demodulator d_demodulator;
    std::vector<cfloat> d_scratch;
};

} // namespace gr::aerocpm
