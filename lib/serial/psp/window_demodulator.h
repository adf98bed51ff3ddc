// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/adaptive_equalizer.h"
#include "serial/psp/coherent_detector.h"
#include "serial/psp/psp_detector.h"
#include "serial/psp/sync_error_estimator.h"

namespace gr::aerocpm {

/*! Reads, detects and measures one window in each lane.
 *
 * Call begin(), load(), one of the detections, and then report() for any of the lanes. The search
 * and each tracker have their own demodulator.
 */
class window_demodulator
{
public:
    static constexpr std::size_t lanes = psp_detector::lanes;

    //! The detector finds the carrier in `lead_in` symbols before a window, and needs `lead_out`
    //! symbols after the window to decide its last ones.
    static constexpr std::size_t lead_in = 64, lead_out = 16;

    window_demodulator(const waveform& shape, const window_source& source);

    //! See psp_trellis::tune().
    void tune(double h_scale, std::size_t parity) { d_psp.model.tune(h_scale, parity); }
    //! See psp_detector::is_strong.
    void set_strong(bool is_strong) { d_psp.is_strong = is_strong; }
    double h_scale() const { return d_psp.model.scale; }

    //! Sets the lengths of the window, lead-in and lead-out, each a multiple of four symbols.
    void begin(std::size_t symbols, std::size_t before = lead_in, std::size_t after = lead_out);
    //! The number of trellis steps, which is the sum of the three lengths.
    std::size_t steps() const { return d_psp.steps(); }

    //! Reads windows into the lanes from `first` on. Later lanes are then out of use.
    void load(std::size_t first, span<const placement> windows);
    void load(std::size_t lane, const placement& window) { load(lane, { &window, 1 }); }
    //! Loads samples that were read earlier, shifted down by `offset` cycles per symbol.
    void load(std::size_t lane, span<const cfloat> window, double offset);

    //! A lane's samples, including the lead-in and lead-out.
    span<const cfloat> samples_of(std::size_t lane) const
    {
        const span<const cfloat> padded = d_lanes[lane].padded;
        return padded.subspan(coherent_detector::margin,
                              padded.size() - 2 * coherent_detector::margin);
    }

    //! Scores the lanes without deciding their symbols, with a carrier loop of this gain.
    void compare(float gain) { run_psp(gain, false); }
    //! Detects each lane's symbols by PSP, with no prior knowledge of the carrier's phase.
    void detect(float gain) { run_psp(gain, true); }

    //! True if follow() can serve this waveform with a carrier loop of this gain.
    bool can_follow(float gain) const { return d_coherent && gain <= widest_coherent_gain; }
    //! Detects consecutive windows coherently, on one carrier. `decided` holds earlier LLRs for the
    //! first lane's lead-in, or is empty.
    void follow(float gain, span<const float> decided);
    //! True if the first lane's lead-in agrees with the earlier LLRs `decided`.
    bool agrees_with(span<const float> decided) const;

    //! The carrier loop's gain in the latest detection.
    float gain() const { return d_gain; }
    //! The best path's log-likelihood, times half the noise variance of a sample.
    float score(std::size_t lane) const { return d_lanes[lane].score; }
    //! The score less half the samples' energy, which makes different samples comparable.
    float likelihood(std::size_t lane);

    //! The errors that a lane's decisions show. Like carrier(), the result is cached until the next
    //! detection, so a worker thread can compute it in advance.
    const window_report& report(std::size_t lane);

    //! What the first lane shows of the carrier.
    struct carrier_report {
        //! The squared error with which each of carrier_gains predicts the carrier.
        std::array<float, carrier_gains.size()> prediction_errors;
        cfloat dc; //!< The antenna's total DC offset.
    };
    //! `antenna` is the source of an unequalised forward window, and otherwise null.
    const carrier_report& carrier(const resampler* antenna);

    //! Modulates a lane's decisions again, including the settled part of the lead-in. The result is
    //! valid until the next call.
    remodulation remodulate(std::size_t lane);

    //! A lane's LLRs, in the score's unit. The lead-in's bits have negative indices.
    const float* llrs(std::size_t lane) const
    {
        return d_lanes[lane].llrs + d_before * d_psp.model.bits;
    }

    //! The trellis steps that the per-survivor detector has made so far, times its lanes.
    double work() const { return d_work; }

private:
    struct lane_state {
        sync_error_estimator estimator;
        std::vector<cfloat> padded{}; //!< The samples, between the coherent detector's margins.
        placement where{};            //!< The placement of all its samples, including the lead-in.
        const float* llrs = nullptr;
        float score = 0;
        std::optional<float> energy{};
        bool measured = false;

        //! Makes room for new samples.
        span<cfloat> renew(std::size_t count);
    };

    void run_psp(float gain, bool soft);
    void forget_reports();
    detection decisions_of(std::size_t lane) const;

    const window_source& d_source;
    psp_detector d_psp;
    std::optional<coherent_detector> d_coherent;
    std::size_t d_symbols = 0, d_before = 0, d_used_lanes = 0;
    bool d_psp_has_samples = false;
    float d_gain = 0;
    double d_work = 0;
    std::vector<lane_state> d_lanes;
    window_residual d_remodulator;
    std::optional<carrier_report> d_carrier;
};

} // namespace gr::aerocpm
