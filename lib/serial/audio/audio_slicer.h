// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/audio/eye_tracker.h"
#include "serial/common/tracking_synchronizer.h"

namespace gr::aerocpm {

/*! Binary FSK from an FM discriminator's output, by slicing it.
 *
 * It searches for zero crossings that keep to the bit rate, tracks back to where the eye opens, and
 * on to where it stays closed. Unlike a trellis it needs no model of the phase, so it copes with
 * any deviation and filter, but it needs some dB more of signal.
 */
class audio_slicer : public tracking_synchronizer
{
public:
    //! Whether a lone symbol of the waveform turns the frequency far enough to be sliced.
    static bool suits(const waveform& shape);

    audio_slicer(const unframed_spec& spec, sample_history& history);

private:
    //! A tracker, with the blocks that it has sliced beyond what is surely the burst.
    struct eye_follower {
        eye_tracker eye;
        std::vector<eye_tracker::block> held{};
        float doubt = 0; //!< a cumulative sum (CUSUM) of their errors beyond a weak signal's

        bool is_over() const;
    };

    double search_reach() const override;
    bool search() override;
    bool track(reach how_far) override;
    double oldest_tracked() const override;
    void restart_search() override {}

    std::optional<eye_tracker> find_clock(double middle);
    bool train(eye_tracker& eye, bool needs_data);
    //! Slices a block, and appends the LLRs that are now known to be the burst's.
    void advance(eye_follower& follower, std::vector<float>& llrs);
    //! Appends those of the first held block, up to any silence.
    void close(const eye_follower& follower, std::vector<float>& llrs) const;
    void append(const eye_tracker::block& sliced, std::vector<float>& llrs) const;

    resampler d_source;
    source_scratch d_scratch;
    eye_follower d_forward;
    std::size_t d_given = 0; //!< the forward tracker's symbols that have been delivered
};

} // namespace gr::aerocpm
