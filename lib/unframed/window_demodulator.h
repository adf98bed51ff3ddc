// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/adaptive_equalizer.h"
#include "unframed/sync_error_estimator.h"

namespace gr::aerocpm {

/*! Source, detector and estimator in a row, for one window in each of the detector's lanes.
 *
 * Call begin(), load(), detect() and then report() for any of the lanes. The search and each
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
    float likelihood(std::size_t lane);

    //! The errors that a lane's decisions show. Like the next, it is worked out once after
    //! detect(), so a thread can ask for it ahead of another.
    const window_report& report(std::size_t lane);

    //! What the first lane shows of the carrier.
    struct carrier_report {
        //! The mean squared error with which each loop predicts it.
        std::array<float, carrier_gains.size()> prediction_errors;
        cfloat dc; //!< the antenna's whole offset
    };
    //! `antenna` is the one that gave the window as it is, forwards. Otherwise it is null.
    const carrier_report& carrier(const resampler* antenna);

    //! A lane's decisions, as far into the lead-in as they can be trusted. It holds until the next
    //! call.
    remodulation remodulate(std::size_t lane);

    //! In the detector's unit. The lead-in's bits count backwards from -1.
    const float* llrs(std::size_t lane) const
    {
        return detector.llrs(lane) + d_before * d_shape.bits;
    }

    psp_detector detector;

private:
    struct lane_state {
        sync_error_estimator estimator;
        std::vector<cfloat> samples{};
        placement where{}; //!< of all its samples
        std::optional<float> energy{};
        bool measured = false;
    };

    void forget_reports();

    const waveform& d_shape;
    const window_source& d_source;
    std::size_t d_symbols = 0, d_before = 0;
    std::vector<lane_state> d_lanes;
    source_scratch d_scratch;
    sync_error_estimator d_remodulator;
    std::optional<carrier_report> d_carrier;
};

} // namespace gr::aerocpm
