// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace gr::aerocpm {

//! An interferer that the conditioner has removed.
struct interferer {
    //! "tone", "band" (within the signal's band), "neighbour" (outside that band) or "pulses".
    std::string kind;
    double frequency_hz = 0; //!< Latest frequency, from the centre of the sampled band.
    double width_hz = 0;     //!< The 99% bandwidth; 0 for a tone.
    //! Power while on, over the wanted signal's, or before lock over the conditioner's output.
    double level_db = 0;
    double time_share = 0; //!< Share of all samples so far from which the interferer was removed.
    bool active = false;   //!< True if the interferer was seen recently.
    int antenna = 0;
};

//! A best-source selector's counters for one of its inputs.
struct source_stats {
    std::uint64_t blocks = 0;
    std::uint64_t bytes_skipped = 0; //!< Bytes that belonged to no whole DQE block.
    std::uint64_t bits_chosen = 0;
    std::uint64_t alignments = 0; //!< Times that this source's bits were found in another source.
    //! Times that this source's bits were passed on, or left out, without a proven alignment.
    std::uint64_t unsettled = 0;
};

//! The first sample and the length of the part of a burst that was received.
struct burst_extent {
    std::int64_t start = 0, samples = 0;
};

//! A stretch of signal time from which nothing was delivered.
struct signal_gap {
    double start_s = 0, duration_s = 0;
    std::string cause;       //!< "fade", "interference", "overflow", "overload" or "lost sync".
    std::int64_t sample = 0; //!< Index of the gap's start among the samples that arrived.
    double time_s = 0;       //!< The gap's start by the source's rx_time, or else start_s.
};

//! The counters that every receiver has, since the receiver was made.
struct link_stats {
    // The input.
    std::uint64_t samples = 0;
    double signal_s = 0; //!< Time since the first sample, including samples that the source lost.
    double time_s = 0;   //!< The next sample's time by the source's rx_time, or else signal_s.
    std::uint64_t overflows = 0;           //!< Jumps in the source's rx_time.
    std::uint64_t retunes = 0;             //!< Changes in the source's rx_freq.
    std::vector<interferer> interferers{}; //!< Up to 8 for each antenna, strongest first.
    double blanked_share = 0;              //!< Share of the samples so far that were blanked.
    double excised_share = 0;              //!< Mean share of the sampled band that was excised.

    // The signal. The means are over all that was received, and 0 before that.
    bool locked = false;
    bool inverted = false;          //!< True if the latest signal had I and Q swapped.
    std::uint64_t acquisitions = 0; //!< Times that the search found a signal.
    double snr_db = 0;              //!< Mean signal power over the noise in the whole sample rate.
    double cfo_hz = 0;              //!< Mean carrier offset.
    double clock_ppm = 0;           //!< Mean clock offset; positive if the transmitter's is fast.
    double iterations = 0;          //!< Mean decoder iterations for a frame.
    double latest_snr_db = 0, latest_cfo_hz = 0;

    // The output. A serial waveform's frames are its code blocks, if it has any.
    std::uint64_t bytes = 0;
    double delivered_s = 0; //!< The signal time at the end of the latest good data.
    //! The signal time up to which the output is counted. Later frames are still in the decoder.
    double decoded_s = 0;
    std::uint64_t frames_ok = 0;
    //! Frames that failed to decode, and frames that are known to be missing.
    std::uint64_t frames_lost = 0;
    //! Frames sent before the first received header. They count as lost unless the source is live.
    std::uint64_t frames_before_lock = 0;
    std::uint64_t frames_shed = 0;    //!< Lost frames that were dropped to keep up with the source.
    std::uint64_t unknown_coding = 0; //!< Segments in a coding that the receiver was not given.
    std::uint64_t unknown_version = 0; //!< Segments in a later air format, or past its limits.
    //! Bits that were compared with a test pattern, and the wrong ones among them.
    std::uint64_t pattern_bits = 0, pattern_bit_errors = 0;
    std::vector<signal_gap> gaps{}; //!< The latest 10,000 gaps that have ended.
    std::uint64_t gap_count = 0;    //!< Number of all gaps, listed or not.
    double gap_s = 0;               //!< Total length of all gaps.
};

//! The counters of a receiver of the framed air format.
struct framed_stats : link_stats {
    std::uint32_t coding_id = 0;       //!< The latest segment's coding.
    int air_format = 0;                //!< The latest segment's version of the air format.
    double interleave_s = 0;           //!< Time over which the latest segment spreads a codeword.
    std::uint64_t idle_segments = 0;   //!< Segments that carried only fill.
    std::string recommended_profile{}; //!< Advice for the transmitter; empty if there is none.
};

//! The counters of a receiver of a serial (unframed) waveform.
struct serial_stats : link_stats {
    std::uint64_t bits = 0;
    std::uint64_t samples_shed = 0; //!< Samples that were dropped to keep up with a live source.
    double h = 0;                   //!< The latest signal's first modulation index.
    double measured_bit_rate = 0;   //!< Mean bit rate in bit/s, by the sample clock.
    bool equalizing = false;        //!< True if the latest signal needed the equaliser.
    //! The first antenna's latest gain over its mean, in equal steps across `channel_span_hz` round
    //! the carrier, lowest frequency first. The list is empty until the channel has been measured.
    std::vector<double> channel_db{};
    double channel_span_hz = 0;
    //! Signal time during which the search saw a strong signal that did not fit the waveform.
    double unfit_s = 0;
    //! Frequencies of transmitters other than the chosen one, from the centre of the sampled band.
    std::vector<double> other_signals_hz{};
};

} // namespace gr::aerocpm
