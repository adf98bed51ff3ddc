// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/spectrum_scanner.h"
#include "unframed/window_demodulator.h"
#include <optional>

namespace gr::aerocpm {

//! A signal's parameters at the start of one of its symbols.
struct acquisition_result {
    double position;
    double frequency; //!< in turns a symbol
    double h_scale;
    std::size_t parity; //!< which of the indices that symbol has
    float amplitude;
    float score; //!< the detector's metric, to compare with other hypotheses about the same window
};

/*! Blind acquisition: looks for the waveform in the band, a window of symbols at a time.
 *
 * The spectrum suggests a few frequencies. Where the envelope there is steadier than noise's, the
 * detector tries a grid of frequencies, timings and indices, and the best hypotheses are refined.
 */
class signal_search
{
public:
    //! In symbols. It is long enough to tell a signal near threshold from noise.
    static constexpr std::size_t window = 256;

    //! It finds nothing beyond `max_offset`, in turns a symbol.
    signal_search(const waveform& shape,
                  double max_offset,
                  const sample_history& history,
                  const window_source& source,
                  executor& workers);

    //! Tries the window whose middle is at `position`.
    std::optional<acquisition_result> look(double position);
    //! The same where a signal is known to be, so that its mean is not taken for DC.
    std::optional<acquisition_result> look_again(double position);

    //! The receiver's DC offset. The search estimates it between bursts, and a tracker within them.
    cfloat dc() const { return d_dc; }
    void set_dc(cfloat dc) { d_dc = dc; }

    void restart();

private:
    //! A frequency at which the search has failed, and for how many windows to leave it alone.
    struct backoff {
        double frequency;
        float power;
        int failures, wait;
    };

    //! How well a hypothesis explains a window. A tone gives none.
    enum class fit { none, poor, good };

    backoff& backoff_at(double frequency, float power);
    std::optional<acquisition_result> try_frequency(double position, double frequency);
    std::vector<acquisition_result> best_guesses(double position, double frequency, bool widely);
    fit refine(acquisition_result& guess);
    bool is_modulated(const window_report& report) const;

    const waveform& d_shape;
    const window_source& d_source;
    double d_max_offset;
    spectrum_scanner d_scanner;
    window_demodulator d_demodulator;
    cfloat d_dc;
    std::vector<backoff> d_backoffs;
    std::vector<cfloat> d_probe, d_scratch;
};

} // namespace gr::aerocpm
