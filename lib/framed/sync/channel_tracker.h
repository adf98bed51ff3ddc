// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/channel_estimate.h"
#include "framed/sync/noise_spectrum.h"
#include "framed/sync/pilot_filler.h"
#include "framed/sync/pilot_template.h"

namespace gr::aerocpm {

//! Follows timing, carrier, noise and impulse response from pilot to pilot.
class channel_tracker
{
public:
    using estimate = std::shared_ptr<const channel_estimate>;

    channel_tracker(const block_layout& layout, std::size_t antennas, double pilot_rate_hz);

    //! Forgets everything, and measures the pilot whose body starts at `position`.
    void start(const sample_history& history, double position, double cfo);

    //! The end of the samples that advance() will read.
    std::int64_t needs(std::size_t distance) const;

    //! Asks for those samples ahead, if they have come: another core has written them.
    void prefetch(const sample_history& history, std::size_t distance) const;

    //! Measures the known block that was sent `distance` samples after the latest one.
    void advance(const sample_history& history, std::size_t distance, chirp kind);

    /*! Instead of that, if the channel is steady: only checks that the pilot is as predicted, and
     * leaves its response to a deferred_estimator. Returns false if it must be measured.
     */
    bool defer(const sample_history& history, std::size_t distance);

    /*! Chooses between the frequency before the latest mark and the one measured since.
     * \param header_read    the signal was good in between
     * \param pilot_spacing  in samples, of the slots that follow
     */
    void review_mark(bool header_read, std::size_t pilot_spacing);

    const estimate& latest() const { return d_latest; }
    //! The latest that was not deferred.
    const estimate& measured() const { return d_measured; }
    std::size_t pilot_samples() const { return d_layout.pilot_body(); }

private:
    struct antenna {
        delay_profile profile;
        pilot_filler filler;
        samples response;  //!< as measured
        samples reference; //!< the last present pilot's, denoised and in units of its noise
        samples taps;
        samples aligned; //!< the response that the taps are of, over its size
        noise_spectrum colour{};
        float tap_noise = 0;
        float reference_snr = 0;
        cfloat dc{};
        int dc_pilots = 0; //!< that agree on it
    };

    struct alignment {
        double delay = 0; //!< symbols
        double phase = 0; //!< turns
        bool coherent = false;
        bool steady = false;    //!< the two are about as strong
        bool unchanged = false; //!< and differ by little more than their noise
    };

    channel_estimate predict(std::size_t distance) const;
    delay_range echoes() const { return echo_range(d_layout, d_lead); }
    void measure(const sample_history& history, chirp kind, channel_estimate& next);
    cfloat remove_dc(antenna& branch, cfloat removed);
    void find_taps(antenna& branch, const alignment& shift, span<const cfloat> expected = {});
    void start_profile(antenna& branch);
    alignment align();
    bool any_strong_tap() const;
    void conclude(channel_estimate next);
    impulse_response estimate_channel(antenna& branch);
    void plan_deferrals(const sample_history& history, std::int64_t window, bool unchanged);
    std::vector<delay_profile> profiles() const;

    block_layout d_layout;
    pilot_reader d_reader;
    fft d_forward, d_inverse;
    std::vector<antenna> d_antennas;
    //! For each sub-band, the real and the imaginary parts of what each trial delay turns it by.
    std::vector<float> d_trial_ramps;
    samples d_ones, d_dc_response, d_dc_taps; //!< a DC of one, and what a pilot makes of it
    estimate d_latest, d_measured;
    double d_lead = 0;
    double d_cfo_memory = 0, d_clock_memory = 0; //!< samples behind each estimate
    double d_cfo_before_mark = 0, d_memory_before_mark = 0;
    double d_coasted = 0; //!< samples since the last pilot that was measured and present
    int d_pilots = 0;     //!< since the last mark

    pilot_template d_template;
    std::shared_ptr<const std::vector<delay_profile>> d_profiles; //!< as they were at the template
    int d_run = 0;            //!< pilots that may be deferred after a measured one,
    int d_longest_run;        //!< at most,
    int d_deferrals_left = 0; //!< and for now
};

} // namespace gr::aerocpm
