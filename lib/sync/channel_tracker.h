// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/delay_profile.h"
#include "sync/noise_spectrum.h"
#include "sync/pilot_filler.h"
#include "sync/sample_history.h"

#include <cmath>
#include <memory>

namespace gr::aerocpm {

/*! The channel at one pilot.
 *
 * Delay and phase are counted from `position` and `phase`, which are chosen to make the
 * response as like the previous one as possible. Everything can then be interpolated
 * linearly between two pilots, whatever the carrier and clock offsets.
 */
struct channel_estimate {
    double position = 0;     //!< of the pilot's body, in samples
    double phase = 0;        //!< at the middle of the body, in turns, not wrapped
    double lead = 0;         //!< how far before a body its FFT window is best started
    double cfo = 0;          //!< turns a sample
    double clock_offset = 0; //!< received samples for each one sent, less one
    bool present = false;    //!< there was a pilot
    bool coherent = false;   //!< and it resembled the one before
    std::vector<impulse_response> antennas;
    std::vector<cfloat> dc; //!< of the front end

    //! Of all antennas combined, within the pilots' band.
    double snr() const
    {
        double total = 0;
        for (const impulse_response& antenna : antennas)
            total += antenna.power / antenna.noise;
        return total;
    }
    //! Bits for each symbol, if the channel were flat.
    double capacity() const { return std::log2(1 + snr()); }
};

//! Follows timing, carrier, noise and impulse response from pilot to pilot.
class channel_tracker
{
public:
    using estimate = std::shared_ptr<const channel_estimate>;

    channel_tracker(const block_layout& layout, std::size_t antennas);

    //! Forgets everything, and measures the pilot whose body starts at `position`.
    void start(const sample_history& history, double position, double cfo);

    //! The end of the samples that advance() will read.
    std::int64_t needs(std::size_t distance) const;

    //! Asks for those samples ahead, if they have come: another core has written them.
    void prefetch(const sample_history& history, std::size_t distance) const;

    //! Measures the known block that was sent `distance` samples after the latest one.
    void advance(const sample_history& history, std::size_t distance, chirp kind);

    /*! Chooses between the frequency before the latest mark and the one measured since.
     * \param header_read    the signal was good in between
     * \param pilot_spacing  in samples, of the slots that follow
     */
    void review_mark(bool header_read, std::size_t pilot_spacing);

    const estimate& latest() const { return d_latest; }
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
        bool steady = false; //!< the two are about as strong
    };

    //! Where a pilot's FFT window starts, and what to take out of it.
    struct pilot_window {
        std::int64_t start, end;
        double lead, phase;
    };

    pilot_window window_of(const channel_estimate& next) const;
    channel_estimate predict(std::size_t distance) const;
    delay_range echoes() const;
    void measure(const sample_history& history, chirp kind, channel_estimate& next);
    bool follow_steady(const sample_history& history, channel_estimate& next, alignment& shift);
    cfloat remove_dc(antenna& branch, cfloat removed);
    void find_taps(antenna& branch, const alignment& shift, span<const cfloat> expected = {});
    void start_profile(antenna& branch);
    alignment align();
    bool any_strong_tap() const;
    void conclude(channel_estimate next);
    impulse_response estimate_channel(antenna& branch);
    void place_window();

    block_layout d_layout;
    pilot_reader d_reader;
    fft d_forward, d_inverse;
    std::vector<antenna> d_antennas;
    //! For each sub-band, the real and the imaginary parts of what each trial delay turns it by.
    std::vector<float> d_trial_ramps;
    samples d_ones, d_dc_response, d_dc_taps; //!< a DC of one, and what a pilot makes of it
    estimate d_latest;
    double d_lead = 0;
    double d_cfo_memory = 0, d_clock_memory = 0; //!< samples behind each estimate
    double d_cfo_before_mark = 0, d_memory_before_mark = 0;
    double d_coasted = 0; //!< samples since the last pilot that was present
    int d_shortcuts = 0;  //!< pilots in a row that follow_steady() has taken
    int d_pilots = 0;     //!< since the last mark
};

} // namespace gr::aerocpm
