// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace gr::aerocpm {

//! Something that the conditioner has removed.
struct interferer {
    //! "tone", "band" (within the signal's), "neighbour" (outside it) or "pulses"
    std::string kind;
    double frequency_hz = 0; //!< the latest, from the centre of the samples
    double width_hz = 0;     //!< with 99% of its power; 0 for a tone
    //! While it is on, over the wanted signal; before that is found, over all that is left.
    double level_db = 0;
    double time_share = 0; //!< of the samples so far, those that it was removed from
    bool active = false;   //!< it was seen lately
    int antenna = 0;
};

//! What a best-source selector has made of one of its inputs.
struct source_stats {
    std::uint64_t blocks = 0;
    std::uint64_t bytes_skipped = 0; //!< that were part of no whole block
    std::uint64_t bits_chosen = 0;
    std::uint64_t alignments = 0; //!< times that its bits were found in another source's
    //! Times that its bits were given, or left out, where the data did not show their place.
    std::uint64_t unsettled = 0;
};

//! Where a burst lay in the stream of samples, as far as it was heard.
struct burst_extent {
    std::int64_t start = 0, samples = 0;
};

//! A stretch of signal time from which nothing was delivered.
struct signal_gap {
    double start_s = 0, duration_s = 0;
    std::string cause;       //!< "fade", "interference", "overflow", "overload" or "lost sync"
    std::int64_t sample = 0; //!< where it starts among the samples that came
    double time_s = 0;       //!< when it starts by the source's rx_time, or else as start_s
};

//! A receiver's counters since it was made.
struct link_stats {
    bool locked = false;
    bool inverted = false; //!< the latest signal had I and Q swapped
    std::uint64_t frames_ok = 0;
    //! Frames that failed, and those that the sequence numbers show to be missing.
    std::uint64_t frames_lost = 0;
    //! Frames sent before the first header that was heard. They are lost unless the source is live.
    std::uint64_t frames_before_lock = 0;
    //! Of the lost frames, those given up to keep pace with a live source.
    std::uint64_t frames_shed = 0;
    std::uint64_t bytes = 0;
    std::uint64_t samples = 0;
    std::uint64_t acquisitions = 0;    //!< times that the search found a signal
    std::uint64_t unknown_coding = 0;  //!< segments in a coding that the receiver was not given
    std::uint64_t unknown_version = 0; //!< segments in a later air format, or past its limits
    std::uint32_t coding_id = 0;       //!< of the latest segment

    //! Jumps in the source's rx_time, as after a radio's overflow.
    std::uint64_t overflows = 0;
    //! With a test pattern: the bits of all frames that were heard, and the wrong ones.
    std::uint64_t pattern_bits = 0, pattern_bit_errors = 0;

    // Means over the frames that were heard; 0 before the first.
    double snr_db = 0; //!< signal power over the noise in the whole sample rate
    double cfo_hz = 0;
    double clock_ppm = 0; //!< how fast the transmitter's clock runs
    double iterations = 0;

    // Of an unframed waveform, which has no frames to count or to take means over.
    std::uint64_t bits = 0;
    double h = 0; //!< the latest signal's first index

    double latest_snr_db = 0, latest_cfo_hz = 0; //!< at the latest frame that was heard

    //! Samples that a live unframed receiver dropped to keep pace.
    std::uint64_t samples_shed = 0;

    std::vector<interferer> interferers{}; //!< strongest first, up to 8 for each antenna
    double blanked_share = 0;              //!< of the samples so far
    double excised_share = 0; //!< of the sampled band, as a mean over the samples so far

    int air_format = 0;              //!< of the latest segment
    double interleave_s = 0;         //!< likewise, the time that each codeword is spread over
    std::uint64_t idle_segments = 0; //!< that had nothing but fill

    std::string recommended_profile{}; //!< for the transmitter; empty if there is no advice

    // Of an unframed waveform.
    double measured_bit_rate = 0; //!< the mean, by the clock of the samples
    bool equalizing = false;      //!< the latest signal had echoes to undo
    //! The first antenna's latest gain over its mean, in equal steps across the span round the
    //! carrier, lowest first. Empty until it has been measured.
    std::vector<double> channel_db{};
    double channel_span_hz = 0;
    //! The signal time in which a strong signal lay where it searched, and did not fit the
    //! waveform.
    double unfit_s = 0;
    //! Transmitters beside the one that it has chosen, from the centre of the samples.
    std::vector<double> other_signals_hz{};

    std::vector<signal_gap> gaps{}; //!< the latest 10,000 that have ended
    std::uint64_t gap_count = 0;    //!< of all
    double gap_s = 0;               //!< their total length
    double signal_s = 0; //!< since the first sample, with the samples that the source has lost
    double time_s = 0;   //!< of the next sample by the source's rx_time, or else as signal_s
    std::uint64_t retunes = 0; //!< changes in the source's rx_freq
};

} // namespace gr::aerocpm
