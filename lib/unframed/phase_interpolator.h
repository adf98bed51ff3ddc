// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/waveform.h"

#include <array>
#include <cstdint>
#include <vector>

namespace gr::aerocpm {

/*! A CPM's symbols to its samples, at any number of samples a symbol.
 *
 * It is a Farrow interpolator of the phase. Time is cut into segments of a symbol, which begin
 * where pulses do. In each the phase is a polynomial, whose coefficients are filters on the
 * symbols.
 */
class phase_interpolator
{
public:
    //! Samples are made in groups, so that none depends on how many are made at once.
    static constexpr std::size_t group = 16;
    static constexpr std::size_t terms = 8;

    phase_interpolator(const waveform& shape, const cpm_spec& cpm);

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
    //! The phases count from the byte's start.
    struct byte_symbols {
        std::array<float, 8> turns, phases;
        std::uint64_t advance;
    };

    //! In segments, from the first of those that are kept.
    double time_of(std::uint64_t sample) const;

    int d_bits, d_reach;
    std::size_t d_length; //!< of the pulse
    double d_step, d_origin;
    std::vector<float> d_filters; //!< for each term, a tap for each symbol, the earliest first
    std::array<double, 2> d_indices;
    std::vector<byte_symbols> d_table;

    std::vector<float> d_turns;  //!< h times the level of each symbol that is kept,
    std::vector<float> d_phases; //!< and what those before it have left, in turns
    std::uint64_t d_forgotten = 0, d_sample = 0;
    std::uint64_t d_phase = 0; //!< after the last symbol, in steps of 2^-64 turns
    std::vector<float> d_coefficients, d_radians;
};

} // namespace gr::aerocpm
