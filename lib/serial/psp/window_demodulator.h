// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/adaptive_equalizer.h"
#include "serial/psp/coherent_detector.h"
#include "serial/psp/psp_detector.h"
#include "serial/psp/sync_error_estimator.h"

namespace gr::aerocpm {

/*! Source, detector and estimator in a row, for one window in each lane.
 *
 * Call begin(), load(), one of the detections, and then report() for any of the lanes. The search
 * and each tracker have one of their own.
 */
class window_demodulator
{
public:
    static constexpr std::size_t lanes = psp_detector::lanes;

    //! Symbols before a window, in which the detector finds the carrier, and symbols after it,
    //! which decide its last ones.
    static constexpr std::size_t lead_in = 64, lead_out = 16;

    window_demodulator(const waveform& shape, const window_source& source);

    //! For this multiple of the indices, and with symbol 0 having the index of this number.
    void tune(double h_scale, std::size_t parity) { d_psp.model.tune(h_scale, parity); }
    double h_scale() const { return d_psp.model.scale; }

    //! The lengths are multiples of four symbols.
    void begin(std::size_t symbols, std::size_t before = lead_in, std::size_t after = lead_out);
    //! Their sum.
    std::size_t steps() const { return d_psp.steps(); }

    //! Reads windows into the lanes from `first` on. Later lanes are then out of use.
    void load(std::size_t first, span<const placement> windows);
    void load(std::size_t lane, const placement& window) { load(lane, { &window, 1 }); }
    //! Takes samples that are at hand, and lowers their frequency by `offset` turns a symbol.
    void load(std::size_t lane, span<const cfloat> window, double offset);

    //! What a lane was loaded with, lead-in and lead-out included.
    span<const cfloat> samples_of(std::size_t lane) const { return d_lanes[lane].samples; }

    //! Scores the lanes without deciding their symbols, with a carrier loop of this gain.
    void compare(float gain) { run_psp(gain, false); }
    //! Decides each lane's symbols, knowing nothing of its carrier's phase.
    void detect(float gain) { run_psp(gain, true); }

    //! Whether follow() serves this waveform and this carrier loop.
    bool can_follow(float gain) const { return d_coherent && gain <= widest_coherent_gain; }
    /*! Decides consecutive windows on one carrier. `decided` has earlier LLRs of the first lane's
     * lead-in, or none.
     */
    void follow(float gain, span<const float> decided);
    //! Whether the first lane's decisions go on from those.
    bool agrees_with(span<const float> decided) const;

    //! Of the latest detection.
    float gain() const { return d_gain; }
    //! The best path's log-likelihood, times half the noise variance of a sample.
    float score(std::size_t lane) const { return d_lanes[lane].score; }
    //! The score less what it owes to the samples' energy, to compare different samples.
    float likelihood(std::size_t lane);

    //! The errors that a lane's decisions show. Like the next, it is worked out once after a
    //! detection, so a thread can ask for it ahead of another.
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

    //! In the score's unit. The lead-in's bits count backwards from -1.
    const float* llrs(std::size_t lane) const
    {
        return d_lanes[lane].llrs + d_before * d_shape.bits;
    }

    //! The steps that the per-survivor detector has made so far, times its lanes.
    double work() const { return d_work; }

private:
    struct lane_state {
        sync_error_estimator estimator;
        std::vector<cfloat> samples{};
        placement where{}; //!< of all its samples
        const float* llrs = nullptr;
        float score = 0;
        std::optional<float> energy{};
        bool measured = false;
    };

    void run_psp(float gain, bool soft);
    void forget_reports();
    detection decisions_of(std::size_t lane) const;

    const waveform& d_shape;
    const window_source& d_source;
    psp_detector d_psp;
    std::optional<coherent_detector> d_coherent;
    std::size_t d_symbols = 0, d_before = 0, d_used_lanes = 0;
    bool d_psp_has_samples = false;
    float d_gain = 0;
    double d_work = 0;
    std::vector<lane_state> d_lanes;
    source_scratch d_scratch;
    sync_error_estimator d_remodulator;
    std::optional<carrier_report> d_carrier;
};

} // namespace gr::aerocpm
