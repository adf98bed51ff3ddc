// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/common/phase_interpolator.h"

#include "dsp/phase_ops.h"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "serial/common/phase_interpolator.cc"
#include <hwy/foreach_target.h>

#include "dsp/float_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

//! Fills `radians`, and returns the next group's place. Reads up to four bytes past a window.
phase_interpolator::place look_up_phases(const phase_interpolator::tables& tables,
                                         const std::uint8_t* bytes,
                                         const std::int32_t* byte_phases,
                                         phase_interpolator::place now,
                                         span<float> radians)
{
    constexpr std::size_t group = phase_interpolator::group;
    constexpr std::size_t vectors = group / lanes;
    constexpr std::size_t word_nibbles = phase_interpolator::word_nibbles;
    const std::size_t words = tables.words;
    const std::size_t row_size = words * word_nibbles * 16 * group;
    const std::uint64_t rows = tables.rows;
    const phase_interpolator::place advance = tables.advance;
    const std::size_t cycle_bits = tables.cycle_bits;
    const float* const pulses = tables.pulses.get();

    for (float* out = radians.begin(); out != radians.end(); out += group) {
        const std::uint64_t row = (now.delay >> 32U) * rows; // The low 32 bits are a fraction.
        const float* entries = pulses + (row >> 32U) * row_size;
        const std::size_t first = now.bit / 8;
        vector_array<vectors> early;
        vector_array<vectors> late;
        for (std::size_t v = 0; v < vectors; ++v)
            early[v] = late[v] = hn::Zero(whole);
        for (std::size_t w = 0; w < words; ++w) {
            std::uint32_t word = 0;
            std::memcpy(&word, bytes + first + w * word_nibbles / 2, sizeof(word));
            word = __builtin_bswap32(word) << (now.bit % 8);
#pragma GCC unroll 4
            for (std::size_t n = 0; n < word_nibbles; ++n, entries += 16 * group) {
                const float* const entry = entries + (word >> (28 - 4 * n) & 15U) * group;
                for (std::size_t v = 0; v < vectors; ++v) {
                    early[v] = hn::Add(early[v], hn::Load(whole, entry + v * lanes));
                    late[v] = hn::Add(late[v], hn::Load(whole, entry + row_size + v * lanes));
                }
            }
        }
        const auto settled =
            hn::Set(whole,
                    static_cast<float>(byte_phases[first]) * static_cast<float>(2 * pi * 0x1p-32) +
                        tables.within_byte[bytes[first]][now.bit % 8]);
        const auto between =
            hn::Set(whole, static_cast<float>(static_cast<std::uint32_t>(row)) * 0x1p-32F);
        for (std::size_t v = 0; v < vectors; ++v)
            hn::StoreU(hn::MulAdd(hn::Sub(late[v], early[v]), between, hn::Add(early[v], settled)),
                       whole,
                       out + v * lanes);
        now.delay += advance.delay;
        now.bit += advance.bit + (now.delay < advance.delay ? cycle_bits : 0);
    }
    return now;
}

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::aerocpm {

HWY_EXPORT(look_up_phases);

namespace {

//! Interpolating between this many rows is accurate to 2e-4 rad for the pulses of IRIG 106.
constexpr std::size_t fewest_rows = 128;

//! Returns a number of rows with which every group falls on a row, if there is one.
std::size_t rows_for(double group_cycles)
{
    for (std::size_t rows = fewest_rows; rows <= 2 * fewest_rows; ++rows)
        if (std::abs(std::remainder(group_cycles * static_cast<double>(rows), 1)) < 1e-9)
            return rows;
    return fewest_rows;
}

//! Converts a phase to units of 2^-64 cycles, modulo one cycle.
std::uint64_t fixed_point(double turns)
{
    return static_cast<std::uint64_t>(std::llround(std::remainder(turns, 1) * 0x1p63)) << 1U;
}

//! Returns h times the level of symbol `number`, the `place`th symbol in a word of `width` bits.
double deviation(const waveform& shape, int number, unsigned word, int width, int place)
{
    const auto label = static_cast<int>(word >> (width - (place + 1) * shape.bits));
    return (number % 2 == 0 ? shape.indices.front() : shape.indices.back()) *
           shape.level(label & (shape.order - 1));
}

} // namespace

// Measured in symbols, sample n is at (n + 1/2) step, and symbol k's pulse centred at k + 1/2.
phase_interpolator::phase_interpolator(const waveform& shape)
{
    const double step = 1 / shape.symbol_samples;
    const auto cycle = static_cast<int>(shape.indices.size());
    const double first_active =
        std::floor(step / 2 + 0.5 + shape.pulse_middle - shape.pulse_length);
    const int first = static_cast<int>(std::floor(first_active / cycle)) * cycle;
    const double last_sample = cycle + (group - 0.5) * step;
    const auto end = static_cast<int>(std::ceil(last_sample - 0.5 + shape.pulse_middle));
    const std::size_t awaited = std::max(end, static_cast<int>(std::ceil(last_sample))) - first;
    d_window_bits = awaited * shape.bits;

    d_group_cycles = group * step / cycle;
    d_tables.cycle_bits = shape.indices.size() * shape.bits;
    d_tables.advance = { static_cast<std::size_t>(d_group_cycles) * d_tables.cycle_bits,
                         fixed_point(d_group_cycles) };
    tabulate_pulses(shape, first, end - first);
    tabulate_bytes(shape);

    const int each = 8 / shape.bits;
    for (int i = 0; i < each; ++i)
        d_idle_byte = static_cast<std::uint8_t>(d_idle_byte << shape.bits |
                                                (shape.order / 2 - (i + shape.reach) % 2));
    // The phase is zero before the earliest symbol whose pulse reaches the burst.
    d_lead_bytes = (std::max(-first, shape.reach) + each - 1) / each;
    for (int i = 0; i < d_lead_bytes * each - shape.reach; ++i)
        d_lead_phase -= fixed_point(deviation(shape, i, d_idle_byte, 8, i % each) / 2);
    d_start_bit = (d_lead_bytes * each + first) * static_cast<std::size_t>(shape.bits);
    restart();
}

void phase_interpolator::tabulate_pulses(const waveform& shape, int first_symbol, int window)
{
    const int each = 4 / shape.bits;
    const std::size_t rows = d_tables.rows = rows_for(d_group_cycles);
    d_tables.words = ceil_div(window, word_nibbles * each);
    const auto nibbles = static_cast<int>(d_tables.words * word_nibbles);
    d_tables.pulses = make_aligned<float>((rows + 1) * nibbles * 16 * group);
    float* entries = d_tables.pulses.get();
    for (std::size_t row = 0; row <= rows; ++row) {
        const double delay =
            static_cast<double>(row * shape.indices.size()) / static_cast<double>(rows);
        for (int start = 0; start < nibbles * each; start += each, entries += 16 * group) {
            std::array<double, 16 * group> sums{};
            for (int place = 0; place < std::min(each, window - start); ++place) {
                const int symbol = first_symbol + start + place;
                std::array<double, group> pulse{};
                for (std::size_t n = 0; n < group; ++n)
                    pulse[n] =
                        shape.q(delay + (static_cast<double>(n) + 0.5) / shape.symbol_samples -
                                symbol - 0.5);
                for (unsigned nibble = 0; nibble < 16; ++nibble) {
                    const double weight = 2 * pi * deviation(shape, symbol, nibble, 4, place);
                    for (std::size_t n = 0; n < group; ++n)
                        sums[nibble * group + n] += weight * pulse[n];
                }
            }
            std::copy(sums.begin(), sums.end(), entries);
        }
    }
}

void phase_interpolator::tabulate_bytes(const waveform& shape)
{
    for (unsigned byte = 0; byte < 256; ++byte) {
        double turns = 0;
        for (int bit = 0, place = 0; bit < 8; bit += shape.bits, ++place) {
            d_tables.within_byte[byte][bit] = static_cast<float>(2 * pi * std::remainder(turns, 1));
            turns += deviation(shape, place, byte, 8, place) / 2;
        }
        d_byte_phases[byte] = fixed_point(turns);
    }
}

void phase_interpolator::restart()
{
    d_bytes.clear();
    d_phases.clear();
    d_next = { d_start_bit, 0 };
    d_phase = d_lead_phase;
    d_sample = 0;
    add(std::vector<std::uint8_t>(d_lead_bytes, d_idle_byte));
}

void phase_interpolator::add(span<const std::uint8_t> bytes)
{
    d_bytes.insert(d_bytes.end(), bytes.begin(), bytes.end());
    d_phases.resize(d_bytes.size());
    std::int32_t* before = d_phases.data() + (d_phases.size() - bytes.size());
    std::uint64_t phase = d_phase;
    for (const std::uint8_t byte : bytes) {
        *before++ = static_cast<std::int32_t>(phase >> 32U);
        phase += d_byte_phases[byte];
    }
    d_phase = phase;
}

void phase_interpolator::add_tail()
{
    add(std::vector<std::uint8_t>((d_start_bit + d_window_bits) / 8 + 1, d_idle_byte));
}

std::size_t phase_interpolator::samples_available() const
{
    const std::size_t needed = d_next.bit + d_window_bits;
    if (8 * d_bytes.size() < needed)
        return 0;
    // Counts the groups that begin in cycles whose windows are complete, less a rounding margin.
    const std::size_t cycles = (8 * d_bytes.size() - needed) / d_tables.cycle_bits + 1;
    const double time = static_cast<double>(cycles) - static_cast<double>(d_next.delay) * 0x1p-64;
    return group * static_cast<std::size_t>(std::ceil(time / d_group_cycles - 1e-6));
}

void phase_interpolator::generate(std::size_t count, float amplitude, cfloat* out)
{
    const std::size_t known = d_bytes.size();
    d_bytes.resize(known + sizeof(std::uint32_t));
    d_radians.resize(ceil_div(count, group) * group);
    d_next = HWY_DYNAMIC_DISPATCH(look_up_phases)(
        d_tables, d_bytes.data(), d_phases.data(), d_next, d_radians);
    unit_phasors(d_radians, out, amplitude);
    d_sample += count;

    d_bytes.resize(known);
    const auto used = static_cast<std::ptrdiff_t>(std::min(d_next.bit / 8, known));
    d_bytes.erase(d_bytes.begin(), d_bytes.begin() + used);
    d_phases.erase(d_phases.begin(), d_phases.begin() + used);
    d_next.bit -= 8 * used;
}

} // namespace gr::aerocpm
#endif
