// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/layered_decoder.h"
#include "serial/common/adaptive_equalizer.h"
#include "serial/ldpc/frame_format.h"
#include "serial/ldpc/gain_tracker.h"
#include "serial/ldpc/line_finder.h"

namespace gr::aerocpm {

//! The parameters of one LDPC frame, as predicted or as measured.
struct frame_state {
    placement where{}; //!< The placement of the frame's middle.
    bool mirrored = false;
    float esn0 = 0;
    std::shared_ptr<const channel_state> channel; //!< Null until the channel is known.

    bool has_echoes() const { return channel && channel->echoes; }
};

struct demodulated_frame {
    frame_state state;
    bool valid = false;    //!< The parity checks hold.
    bool detected = false; //!< The frame is valid, or its marker is clearly present.
    int iterations = 0;
    float power = 0;
    std::vector<float> llrs; //!< The message's LLRs; empty if decoding was not tried.
    bool restarted = false;  //!< The channel was estimated afresh, which moves the timing's origin.
};

/*! Synchronises, detects and decodes one LDPC frame, starting from its predicted parameters.
 *
 * The first pass finds the carrier's phase blindly. If the frame fails, the decoder's soft
 * decisions refine the timing, frequency, gains and echoes for further passes. A result depends
 * only on the samples and the arguments, so frames may go to any thread.
 */
class frame_demodulator
{
public:
    struct options {
        bool trains_equalizer = false;    //!< Update the channel estimate if the frame decodes.
        bool retries_from_marker = false; //!< On failure, try a channel fitted to the marker.
        bool always_decodes = false;      //!< Decode even if there is no sign of a frame.
    };

    frame_demodulator(const unframed_spec& spec,
                      const waveform& shape,
                      const ldpc_frame_format& format,
                      const pam_model& model,
                      const sample_history& history);

    demodulated_frame demodulate(const frame_state& expected, options how);

    //! How far demodulate() reads beyond a frame's end, in samples.
    double margin() const;
    //! The channel's frequency response after the latest training.
    std::vector<cfloat> response(std::size_t points) const { return d_equalizer.response(points); }
    //! The LLRs that the decoder was last given.
    span<const float> detected_llrs() const
    {
        return span<const float>(d_llrs).subspan(d_format.marker_bits());
    }

private:
    void remove_dc();
    void read();
    gain_tracker::evidence combine_blindly();
    void decode(bool has_decisions);
    void correct();
    void refine(int passes);
    void train(std::size_t most_windows);
    void start_from_marker();
    bool filters() const { return d_shape.equalizes && d_now.has_echoes(); }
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
    fft d_forward{ adaptive_equalizer::bins, fft::forward };

    // The state of the frame that is being demodulated.
    frame_state d_now;
    demodulated_frame d_best;
    float d_confidence = 0, d_best_confidence = 0; //!< The soft decisions' mean magnitude.
    bool d_valid = false;
    bool d_has_channel = false; //!< True if the equaliser holds d_now's channel.
    volk::vector<float> d_means, d_llrs;
    std::vector<cfloat> d_window, d_sent;
};

} // namespace gr::aerocpm
