// SPDX-License-Identifier: GPL-3.0-or-later
//
// One batch of an error-rate simulation. Each is a pure function of its arguments.
#pragma once

#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

struct error_count {
    std::uint64_t bits = 0, bit_errors = 0;
    std::uint64_t squared_errors = 0; //!< sum over frames: bit errors come in clusters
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

/*! As the papers count: a codeword is one cyclic block, with a fresh draw of the channel that
 * the receiver knows, and Eb is the symbols' energy over the code's information bits.
 */
error_count simulate_ideal(const link_spec& link,
                           const std::string& model,
                           double ebn0_db,
                           std::uint64_t seed,
                           std::size_t frames,
                           int antennas);

/*! One burst through transmitter, emulator and receiver, with a channel for each antenna.
 *
 * Eb is all the burst's energy over its payload bits. A lost frame's bit errors are those of
 * the decoder's last guess, or half its bits if it was never heard.
 */
error_count simulate_real(const link_spec& link,
                          std::vector<channel_spec> channels,
                          double ebn0_db,
                          std::size_t frames);

//! An unframed waveform's bits are counted in frames of this many: 1024, or an LDPC block's.
std::size_t counted_frame_bits(const unframed_spec& link);

//! In white noise, with known timing, frequency and h. Without a code it finds the carrier's
//! phase, slowly. With one, Eb leaves out the marker.
error_count simulate_ideal(const unframed_spec& link,
                           const std::string& model,
                           double ebn0_db,
                           std::uint64_t seed,
                           std::size_t frames,
                           int antennas);

/*! Every bit of the burst counts, those before the lock too. Half of those that never come are
 * errors, and after a slip half of all the others are.
 */
error_count simulate_real(const unframed_spec& link,
                          std::vector<channel_spec> channels,
                          double ebn0_db,
                          std::size_t frames);

//! The ratio, if the decibels are in range.
double checked_ebn0(double ebn0_db);

} // namespace gr::aerocpm
