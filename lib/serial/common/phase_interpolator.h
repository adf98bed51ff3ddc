// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/waveform.h"
#include "util/aligned_array.h"

#include <array>
#include <cstdint>
#include <vector>

namespace gr::aerocpm {

/*! A CPM's symbols to its samples, at any number of samples a symbol.
 *
 * It is a polyphase filter on the symbols, in distributed arithmetic. The phases of a group of
 * samples depend on a window of symbols. A table gives what each nibble of the window adds to them,
 * and has a row for each delay of the group within a cycle of the modulation indices. A delay
 * between two rows is interpolated. Round bit rates have no such delays.
 */
class phase_interpolator
{
public:
    //! Samples are made in groups, so that none depends on how many are made at once.
    static constexpr std::size_t group = 16;
    //! A window is read in words of so many nibbles.
    static constexpr std::size_t word_nibbles = 4;

    //! Of a group: where its window begins, and its delay in steps of 2^-64 cycles.
    struct place {
        std::size_t bit;
        std::uint64_t delay;
    };

    struct tables {
        place advance; //!< from one group to the next
        std::size_t cycle_bits, rows;
        std::size_t words; //!< that hold a window
        //! Radians by row, nibble, its value and sample. One more row ends the cycle.
        aligned_array<float> pulses;
        //! What a byte's symbols before each of its bits add to the phase in the end, in radians.
        std::array<std::array<float, 8>, 256> within_byte;
    };

    explicit phase_interpolator(const waveform& shape);

    //! Begins a burst. The symbols before it are the smallest levels in turn.
    void restart();
    //! Appends a byte's symbols each, the first from the top bits.
    void add(span<const std::uint8_t> bytes);
    //! Appends as many of those smallest levels as the burst's last samples need.
    void add_tail();

    std::uint64_t position() const { return d_sample; }
    //! How many samples from there on it has the symbols for, in whole groups.
    std::size_t samples_at_hand() const;
    //! `out` must have room for whole groups.
    void generate(std::size_t count, float amplitude, cfloat* out);

private:
    void tabulate_pulses(const waveform& shape, int first_symbol, int window);
    void tabulate_bytes(const waveform& shape);

    tables d_tables{};
    //! What a whole byte adds to the phase, in steps of 2^-64 turns, which wrap round exactly.
    std::array<std::uint64_t, 256> d_byte_phases{};
    double d_group_cycles;
    std::size_t d_window_bits; //!< that a group waits for
    std::uint8_t d_idle_byte = 0;
    int d_lead_bytes;               //!< so many idle bytes come before a burst,
    std::uint64_t d_lead_phase = 0; //!< from this phase on,
    std::size_t d_start_bit;        //!< and the first window begins at this bit of them

    std::vector<std::uint8_t> d_bytes;
    std::vector<std::int32_t> d_phases; //!< before each of them, in steps of 2^-32 turns
    std::uint64_t d_phase = 0;          //!< after the last
    place d_next{};
    std::uint64_t d_sample = 0;
    std::vector<float> d_radians;
};

} // namespace gr::aerocpm
