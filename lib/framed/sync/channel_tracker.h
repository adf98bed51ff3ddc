// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/channel_estimate.h"
#include "framed/sync/noise_spectrum.h"
#include "framed/sync/pilot_filler.h"
#include "framed/sync/pilot_template.h"

namespace gr::aerocpm {

//! Tracks timing, carrier, noise and impulse response from pilot to pilot.
class channel_tracker
{
public:
    using estimate = std::shared_ptr<const channel_estimate>;

    channel_tracker(const block_layout& layout, std::size_t antennas, double pilot_rate_hz);

    //! Forgets everything, and measures the pilot whose body starts at `position`.
    void start(const sample_history& history, double position, double cfo);

    //! Returns the sample index up to which advance() will read.
    std::int64_t needs(std::size_t distance) const;

    //! Prefetches the samples that advance() will read, since another core wrote them.
    void prefetch(const sample_history& history, std::size_t distance) const;

    //! Measures the pilot or mark that was sent `distance` samples after the latest one.
    void advance(const sample_history& history, std::size_t distance, chirp kind);

    /*! A cheap alternative to advance() for a steady channel. It only checks that the pilot is as
     * predicted, and leaves the response to a deferred_estimator. Returns false if advance() is
     * needed.
     */
    bool defer(const sample_history& history, std::size_t distance);

    /*! Chooses between the carrier offset from before the latest mark and the one measured since.
     * \param header_read    true if the header after the mark was decoded
     * \param pilot_spacing  the distance between the following pilots, in samples
     */
    void review_mark(bool header_read, std::size_t pilot_spacing);

    const estimate& latest() const { return d_latest; }
    //! The latest estimate that was not deferred.
    const estimate& measured() const { return d_measured; }

private:
    struct antenna {
        delay_profile profile;
        pilot_filler filler;
        samples response;  //!< The latest pilot's raw frequency response.
        samples reference; //!< The last detected pilot's denoised response, over its rms noise.
        samples taps;
        samples aligned; //!< The aligned response, scaled as the input of the inverse DFT.
        noise_spectrum colour{};
        float tap_noise = 0;
        float reference_snr = 0;
        cfloat dc{};
        int dc_pilots = 0; //!< The number of consecutive pilots that agree on `dc`.
    };

    struct alignment {
        double delay = 0; //!< The delay against the reference, in symbols.
        double phase = 0; //!< The phase against the reference, in cycles.
        bool coherent = false;
        bool steady = false;    //!< True if the pilot is about as strong as the reference.
        bool unchanged = false; //!< True if the two differ by little more than their noise.
    };

    channel_estimate predict(std::size_t distance) const;
    delay_range echoes() const { return echo_range(d_layout, d_lead); }
    void measure(const sample_history& history, chirp kind, channel_estimate& next);
    cfloat remove_dc(antenna& branch, cfloat removed);
    void find_taps(antenna& branch, const alignment& shift, span<const cfloat> expected = {});
    void start_profile(antenna& branch);
    alignment align();
    bool any_strong_tap() const;
    void publish(channel_estimate next);
    impulse_response estimate_channel(antenna& branch);
    void plan_deferrals(const sample_history& history, std::int64_t window, bool unchanged);
    std::vector<delay_profile> profiles() const;

    block_layout d_layout;
    pilot_reader d_reader;
    fft d_forward, d_inverse;
    std::vector<antenna> d_antennas;
    //! The phase rotation of each sub-band for each trial delay: a row of real parts, then a row of
    //! imaginary parts.
    std::vector<float> d_trial_ramps;
    //! A unit DC offset, and the frequency response and taps that it adds to a pilot.
    samples d_ones, d_dc_response, d_dc_taps;
    estimate d_latest, d_measured;
    double d_lead = 0;
    double d_cfo_memory = 0, d_clock_memory = 0; //!< The two loops' averaging times, in samples.
    double d_cfo_before_mark = 0, d_memory_before_mark = 0;
    double d_coasted = 0; //!< The samples since a pilot was last measured and detected.
    int d_pilots = 0;     //!< The pilots detected since the last mark.

    pilot_template d_template;
    //! The delay profiles at the time when d_template was stored.
    std::shared_ptr<const std::vector<delay_profile>> d_profiles;
    int d_run = 0;            //!< The length of the current run of deferred pilots.
    int d_longest_run;        //!< The upper limit of d_run.
    int d_deferrals_left = 0; //!< The pilots that remain of the current run.
};

} // namespace gr::aerocpm
