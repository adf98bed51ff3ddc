// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/survivor_detector.h"

namespace gr::aerocpm {

//! An estimate of an error, and one over its variance.
struct reading {
    double value = 0, weight = 0;

    //! Whether it is within `allowed`, give or take its noise.
    bool within(double allowed) const
    {
        return std::abs(value) < allowed + 3 / std::sqrt(weight + 1e-9);
    }
};

//! The gains with which a carrier's estimate may follow the signal.
constexpr std::array<float, 5> carrier_gains{ 1.0F / 4, 1.0F / 8, 1.0F / 16, 1.0F / 32, 1.0F / 64 };

//! What the decisions on a stretch show about it.
struct stretch_report {
    //! They explain it, and it is not noise.
    bool good = false;
    float amplitude = 0, noise = 0; //!< of a working sample
    float esn0 = 0;
    float misfit =
        0; //!< the phase error that is not noise, over the most that a transmitter may have
    float changes = 0;   //!< the share of its symbols that differ from the one before
    float mean_turn = 0; //!< of the levels times the nominal indices

    reading timing;    //!< how late the symbols are, in symbols
    reading frequency; //!< in turns a symbol, if h was right
    reading h_scale;

    //! For each symbol: its samples' part along the expected ones, and their power.
    std::vector<float> fits, powers;
};

//! Measures a stretch by modulating its decisions again and looking at the residue.
class stretch_gauge
{
public:
    explicit stretch_gauge(const waveform& shape);

    //! For the symbols from `first` on. `samples` are those that the lane was loaded with.
    const stretch_report& measure(const survivor_detector& detector,
                                  std::size_t lane,
                                  const cfloat* samples,
                                  std::size_t first,
                                  std::size_t count);

    //! Of the latest stretch, how badly each of the gains would have foretold the carrier.
    std::array<float, carrier_gains.size()> prediction_errors() const;

    //! Of the latest stretch, the samples less what the decisions explain.
    span<cfloat> unexplained(const cfloat* samples);

private:
    struct group {
        cfloat sum, squares, sloped; //!< of z, of z^2, and of z times the slope
        float power = 0, slope = 0, slope_squares = 0, turns = 0;
        cfloat carrier; //!< of magnitude one; zero in silence
    };

    // The samples of a symbol are a constant where they can be, which halves the instructions.
    template <typename Count>
    void remodulate(Count samples,
                    const survivor_detector& detector,
                    std::size_t lane,
                    std::size_t first,
                    std::size_t count);
    template <typename Count>
    void gather(Count samples, std::size_t count);
    template <typename Count>
    void fit_symbols(Count samples, std::size_t count);
    void weigh_fit();
    void read_timing();
    void read_frequency_and_h();

    std::size_t d_samples;
    float d_least_esn0, d_misfit;
    bool d_h_free;
    std::size_t d_offset = 0; //!< of the first symbol's samples, among those loaded
    float d_live = 0;         //!< samples that are not silence
    std::vector<cfloat> d_expected, d_residue, d_steps;
    std::vector<float> d_slopes, d_turns, d_angles;
    std::vector<group> d_groups;
    stretch_report d_report;
};

} // namespace gr::aerocpm
