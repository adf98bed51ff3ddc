// SPDX-License-Identifier: GPL-3.0-or-later
//
// Each simulation runs one batch of frames, and is a pure function of its arguments.
#pragma once

#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

struct error_count {
    std::uint64_t bits = 0, bit_errors = 0;
    //! The sum over frames of the squared bit errors, which measures how they cluster.
    std::uint64_t squared_errors = 0;
    std::uint64_t frames = 0, frame_errors = 0;
    std::uint64_t iterations = 0;

    void add_frame(std::uint64_t size, std::uint64_t errors, bool wrong, int its_iterations)
    {
        bits += size;
        bit_errors += errors;
        squared_errors += errors * errors;
        frames += 1;
        frame_errors += wrong ? 1 : 0;
        iterations += its_iterations;
    }
};

//! Simulates ideal synchronisation, as the papers do. A codeword is one cyclic block, with a fresh
//! draw of the channel that the receiver knows. Eb is the symbols' energy over the code's
//! information bits.
error_count simulate_ideal(const link_spec& link,
                           const std::string& model,
                           double ebn0_db,
                           std::uint64_t seed,
                           std::size_t frames,
                           int antennas);

/*! Sends one burst through transmitter, emulator and receiver, with a channel for each antenna.
 *
 * Eb is all the burst's energy over its payload bits. A lost frame's bit errors are those of the
 * decoder's last guess, or half its bits if it was never heard.
 */
error_count simulate_real(const link_spec& link,
                          std::vector<channel_spec> channels,
                          double ebn0_db,
                          std::size_t frames);

//! Simulates an unframed waveform in white noise, with known timing, frequency and h. An uncoded
//! receiver still tracks the carrier's phase, with a narrow loop. With a code, Eb leaves out the
//! marker.
error_count simulate_ideal(const unframed_spec& link,
                           const std::string& model,
                           double ebn0_db,
                           std::uint64_t seed,
                           std::size_t frames,
                           int antennas);

//! Sends one unframed burst through the real receiver. Every bit counts, including those before the
//! lock. Half of the undelivered bits count as errors, as do half of the bits after a slip.
error_count simulate_real(const unframed_spec& link,
                          std::vector<channel_spec> channels,
                          double ebn0_db,
                          std::size_t frames);

//! Converts Eb/N0 from decibels to a ratio, and refuses a value out of range.
double checked_ebn0(double ebn0_db);

} // namespace gr::aerocpm
