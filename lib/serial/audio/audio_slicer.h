// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/audio/eye_tracker.h"
#include "serial/common/tracking_synchronizer.h"

namespace gr::aerocpm {

/*! Demodulates binary FSK by slicing an FM discriminator's output.
 *
 * The slicer searches for zero crossings at the bit rate, tracks back to where the eye opens, and
 * tracks on until the eye stays closed. Unlike a trellis it needs no model of the phase, so it
 * copes with any deviation and filter, but it needs a few dB more SNR.
 */
class audio_slicer : public tracking_synchronizer
{
public:
    //! True if an isolated symbol deviates the frequency far enough to be sliced.
    static bool suits(const waveform& shape);

    audio_slicer(const unframed_spec& spec, sample_history& history);

private:
    //! An eye tracker, with the sliced blocks that may lie beyond the burst's end.
    struct eye_follower {
        eye_tracker eye;
        std::vector<eye_tracker::block> held{};
        //! The cumulative sum (CUSUM) of the held blocks' errors above `weak_error`.
        float cusum = 0;

        bool is_over() const;
    };

    double search_reach() const override;
    bool search() override;
    bool track(reach how_far) override;
    double oldest_tracked() const override;
    void restart_search() override {}

    std::optional<eye_tracker> find_clock(double middle);
    bool train(eye_tracker& eye, bool needs_data);
    //! Slices a block, and appends the LLRs that are now known to belong to the burst.
    void advance(eye_follower& follower, std::vector<float>& llrs);
    //! Appends the LLRs of the first held block, up to any silence.
    void close(const eye_follower& follower, std::vector<float>& llrs) const;
    void append(const eye_tracker::block& sliced, std::vector<float>& llrs) const;

    resampler d_source;
    eye_follower d_forward;
    std::size_t d_delivered_symbols = 0; //!< The forward tracker's symbols delivered so far.
};

} // namespace gr::aerocpm
