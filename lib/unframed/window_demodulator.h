// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/adaptive_equalizer.h"
#include "unframed/sync_error_estimator.h"

namespace gr::aerocpm {

/*! Source, detector and estimator in a row, for one window in each of the detector's lanes.
 *
 * Call begin(), load(), detect() and then report() for the lanes in turn. The search and each
 * tracker have one of their own.
 */
class window_demodulator
{
public:
    static constexpr std::size_t lanes = psp_detector::lanes;

    //! Symbols before a window, in which the survivors find the carrier, and symbols after it,
    //! which decide its last ones.
    static constexpr std::size_t lead_in = 64, lead_out = 16;

    window_demodulator(const waveform& shape, const window_source& source);

    //! The lengths are multiples of four symbols.
    void begin(std::size_t symbols, std::size_t before = lead_in, std::size_t after = lead_out);

    //! Reads windows into the lanes from `first` on.
    void load(std::size_t first, span<const placement> windows);
    void load(std::size_t lane, const placement& window) { load(lane, { &window, 1 }); }

    //! What a lane was loaded with, lead-in and lead-out included.
    span<const cfloat> samples_of(std::size_t lane) const { return d_lanes[lane].samples; }

    //! Decides the symbols, with a carrier loop of this gain.
    void detect(float gain);

    //! The detector's score less what it owes to the samples' energy, to compare different samples.
    float likelihood(std::size_t lane) const;

    //! The errors that a lane's decisions show. It holds until the next call.
    const window_report& report(std::size_t lane);

    //! After report(0): the mean squared error with which each loop predicts that carrier.
    std::array<float, carrier_gains.size()> prediction_errors() const
    {
        return d_estimator.prediction_errors();
    }

    //! After report(0): the DC offset left in that forward window, which the antenna gave as it is.
    cfloat dc_left(const resampler& antenna);

    //! A lane's decisions, as far into the lead-in as they can be trusted. It holds until the next
    //! call.
    remodulation remodulate(std::size_t lane);

    //! In the detector's unit. The lead-in's bits count backwards from -1.
    float llr(std::size_t lane, std::ptrdiff_t bit) const
    {
        return detector.llrs(
            lane)[(static_cast<std::ptrdiff_t>(d_before) * d_shape.bits + bit) * lanes];
    }

    psp_detector detector;

private:
    struct lane_state {
        std::vector<cfloat> samples;
        placement where{}; //!< of all its samples
    };

    const waveform& d_shape;
    const window_source& d_source;
    std::size_t d_symbols = 0, d_before = 0;
    std::array<lane_state, lanes> d_lanes;
    source_scratch d_scratch;
    sync_error_estimator d_estimator, d_remodulator;
    std::optional<std::size_t> d_reported; //!< the lane that the first has measured
};

} // namespace gr::aerocpm
