// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/layered_decoder.h"
#include "serial/common/adaptive_equalizer.h"
#include "serial/ldpc/frame_format.h"
#include "serial/ldpc/gain_tracker.h"
#include "serial/ldpc/line_finder.h"

namespace gr::aerocpm {

//! What is expected of an LDPC frame, or has been measured on it.
struct frame_state {
    placement where{}; //!< of its middle
    bool mirrored = false;
    float esn0 = 0;
    std::shared_ptr<const channel_state> channel; //!< null until it is known
};

struct demodulated_frame {
    frame_state state;
    bool valid = false; //!< its checks hold
    bool heard = false; //!< it is valid, or its marker is clearly there
    int iterations = 0;
    float power = 0;
    std::vector<float> llrs; //!< of the message; empty if there was no attempt
    bool restarted = false;  //!< its channel is a new one, and so is the origin of its timing
};

/*! Synchronises, detects and decodes one LDPC frame, from where it is expected.
 *
 * The first pass finds the carrier's phase blindly. If the frame fails, the decoder's soft
 * decisions refine the timing, frequency, gains and echoes for further passes. A result depends on
 * the samples and the arguments alone, so frames may go to any thread.
 */
class frame_demodulator
{
public:
    struct effort {
        bool teaches = false;  //!< update the channel's estimate from it
        bool restarts = false; //!< if it fails, try a channel from its marker
        bool insists = false;  //!< give a best guess even with no sign of a frame
    };

    frame_demodulator(const unframed_spec& spec,
                      const waveform& shape,
                      const ldpc_frame_format& format,
                      const pam_model& model,
                      const sample_history& history);

    demodulated_frame demodulate(const frame_state& expected, effort how_hard);

    //! How far beyond a frame's end it reads, in samples.
    double margin() const;
    //! That of the last frame that it learned from.
    std::vector<cfloat> response(std::size_t points) const { return d_equalizer.response(points); }

private:
    void remove_dc();
    void read();
    gain_tracker::evidence combine_blindly();
    void decode(bool has_decisions);
    void correct();
    void refine(int passes);
    void learn(std::size_t most_windows);
    void start_from_marker();
    bool filters() const;
    float assumed_esn0() const;
    span<const float> marker() const;
    float* means() { return &d_means[pam_model::padding]; }

    const waveform& d_shape;
    const ldpc_frame_format& d_format;
    const pam_model& d_model;
    const sample_history& d_history;
    int d_most_iterations;
    std::size_t d_bits;
    adaptive_equalizer d_equalizer;
    gain_tracker d_gains;
    layered_decoder d_decoder;
    line_finder d_lines;
    fft d_forward;

    // Of the frame in hand.
    frame_state d_now;
    demodulated_frame d_best;
    float d_confidence = 0, d_best_confidence = 0; //!< the mean magnitude of the soft decisions
    bool d_valid = false;
    bool d_has_channel = false; //!< the equaliser holds d_now's
    volk::vector<float> d_means, d_llrs;
    std::vector<cfloat> d_window, d_sent;
    matched_outputs d_planes;
    source_scratch d_scratch;
};

} // namespace gr::aerocpm
