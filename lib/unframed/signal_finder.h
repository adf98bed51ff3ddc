// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/stretch_reader.h"
#include "util/fft.h"

#include <optional>

namespace gr::aerocpm {

//! A signal's parameters at the start of one of its symbols.
struct foothold {
    double position;
    double frequency; //!< in turns a symbol
    double h_scale;
    std::size_t parity; //!< the number of that symbol's index
    float amplitude;
    float score; //!< of the detector, against other guesses about the same window
};

/*! Looks for the waveform anywhere in the band, a window of symbols at a time.
 *
 * The spectrum suggests a few frequencies. Where the envelope there is steadier than noise's, the
 * detector tries a grid of frequencies, timings and indices, and the best guesses are refined.
 */
class signal_finder
{
public:
    static constexpr std::size_t window = 256;

    signal_finder(stretch_reader& reader, const sample_history& history);

    //! Tries the window whose middle is at `position`.
    std::optional<foothold> look(double position);
    //! The same where a signal is known to be, so that its mean is not taken for DC.
    std::optional<foothold> look_again(double position);

private:
    //! A frequency at which the search has failed, and how long to leave it alone.
    struct disappointment {
        double frequency;
        float power;
        int failures, wait;
    };

    void measure_spectrum(double position);
    std::vector<double> suggestions();
    double centroid(std::size_t bin, float floor) const;
    std::optional<foothold> try_frequency(double position, double frequency);
    std::vector<foothold> best_guesses(double position, double frequency, bool widely);
    //! How well a guess explains a window. None counts for a tone.
    enum class fit { none, poor, good };
    fit refine(foothold& guess);
    void follow_dc();

    stretch_reader& d_reader;
    const waveform& d_shape;
    const sample_history& d_history;
    fft d_forward;
    std::vector<float> d_taper, d_weights; //!< over time, and over the signal's bins
    std::vector<float> d_spectrum, d_background;
    cfloat d_mean;
    float d_power = 0, d_power_before = 0;
    std::vector<disappointment> d_disappointments;
    std::vector<cfloat> d_probe, d_shifted;
};

} // namespace gr::aerocpm
