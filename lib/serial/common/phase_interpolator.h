// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/waveform.h"
#include "util/aligned_array.h"

#include <array>
#include <cstdint>
#include <vector>

namespace gr::aerocpm {

/*! A CPM modulator for any number of samples per symbol.
 *
 * The phase is a polyphase filter's output, computed in distributed arithmetic. The phases of a
 * group of samples depend on a window of symbols, and a table holds each nibble's contribution. The
 * table has a row for each delay of the group within a cycle of the modulation indices. Delays
 * between two rows are interpolated; at round bit rates every delay falls on a row.
 */
class phase_interpolator
{
public:
    //! Samples are made in groups of this size, so they do not depend on the sizes of the calls.
    static constexpr std::size_t group = 16;
    //! A window is read in words of this many nibbles.
    static constexpr std::size_t word_nibbles = 4;

    //! The bit at which a group's window begins, and the group's delay in 2^-64 index cycles.
    struct place {
        std::size_t bit;
        std::uint64_t delay;
    };

    struct tables {
        place advance; //!< The step from one group to the next.
        std::size_t cycle_bits, rows;
        std::size_t words; //!< The length of a window, in words.
        //! Radians by row, nibble, nibble value and sample. An extra row closes the cycle.
        aligned_array<float> pulses;
        //! By byte and bit, the final phase that the byte's earlier symbols add, in radians.
        std::array<std::array<float, 8>, 256> within_byte;
    };

    explicit phase_interpolator(const waveform& shape);

    //! Begins a burst. The idle symbols before it alternate between the levels -1 and +1.
    void restart();
    //! Appends the symbols of each byte, starting with its most significant bits.
    void add(span<const std::uint8_t> bytes);
    //! Appends as many idle symbols as the burst's last samples need.
    void add_tail();

    std::uint64_t position() const { return d_sample; }
    //! The samples that can be generated from the symbols added so far, in whole groups.
    std::size_t samples_available() const;
    //! `out` must have room for whole groups.
    void generate(std::size_t count, float amplitude, cfloat* out);

private:
    void tabulate_pulses(const waveform& shape, int first_symbol, int window);
    void tabulate_bytes(const waveform& shape);

    tables d_tables{};
    //! The phase that each byte adds, in 2^-64 cycles, so that the sum wraps exactly.
    std::array<std::uint64_t, 256> d_byte_phases{};
    double d_group_cycles;
    std::size_t d_window_bits; //!< The bits that a group needs before it can be made.
    std::uint8_t d_idle_byte = 0;
    int d_lead_bytes;               //!< The number of idle bytes before a burst.
    std::uint64_t d_lead_phase = 0; //!< The phase at the start of the idle bytes.
    std::size_t d_start_bit;        //!< The idle bit at which the first window begins.

    std::vector<std::uint8_t> d_bytes;
    std::vector<std::int32_t> d_phases; //!< The phase before each byte, in 2^-32 cycles.
    std::uint64_t d_phase = 0;          //!< The phase after the last byte, in 2^-64 cycles.
    place d_next{};
    std::uint64_t d_sample = 0;
    std::vector<float> d_radians;
};

} // namespace gr::aerocpm
