// SPDX-License-Identifier: GPL-3.0-or-later
#include "cpm/modulator.h"

#include "cpm/pulse.h"
#include "util/check.h"

#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

int bits_of_order(int order)
{
    if (order != 2 && order != 4 && order != 8)
        refuse("order is ", order, "; it must be 2, 4 or 8");
    return order == 8 ? 3 : order / 2;
}

int modulo(int x, int period) { return (x % period + period) % period; }

} // namespace

cpm_modulator::cpm_modulator(const cpm_spec& spec)
    : d_bits(bits_of_order(spec.order)),
      d_denominator(in_range("h_denominator", spec.h_denominator, 1, 1024)),
      d_numerators(spec.h_numerators),
      d_samples(spec.samples_per_symbol),
      d_pulse(phase_pulse(spec)),
      d_window(spec.pulse_length)
{
    in_range("the number of modulation indices", d_numerators.size(), 1, 8);
    int common = d_denominator;
    for (const int k : d_numerators)
        common = std::gcd(common, in_range("a numerator of h", k, 1, 4.0 * d_denominator));
    d_denominator /= common;
    for (int& k : d_numerators)
        k /= common;

    // Sampled once a symbol, a pulse is already over at the sample of its last symbol.
    if (d_samples == 1 && d_window > 1)
        --d_window;

    for (int p = 0; p < 2 * d_denominator; ++p)
        d_state_phasors.push_back(phasor(0.5 * p / d_denominator));
    for (std::size_t section = 0; section < d_numerators.size(); ++section)
        for (int u = 0; u < spec.order; ++u)
            d_state_steps.push_back(modulo(numerator(section, d_window - 1) * (2 * u - spec.order + 1),
                                           2 * d_denominator));

    const int most = 6 / d_bits; // keeps each table small, however long the pulse
    for (int age = 0; age < d_window; age += most) {
        window_part part{ std::min(most, d_window - age), {} };
        for (std::size_t section = 0; section < d_numerators.size(); ++section)
            for (unsigned word = 0; word < 1U << (d_bits * part.symbols); ++word)
                for (std::size_t i = 0; i < d_samples; ++i)
                    part.table.push_back(phasor(window_turns(section, age, part.symbols, word, i)));
        d_parts.push_back(std::move(part));
    }
}

int cpm_modulator::numerator(std::size_t section, int age) const
{
    return d_numerators[modulo(static_cast<int>(section) - age, static_cast<int>(d_numerators.size()))];
}

double cpm_modulator::window_turns(
    std::size_t section, int first_age, int symbols, unsigned word, std::size_t sample) const
{
    const int top = (1 << d_bits) - 1;
    double turns = 0;
    for (int age = first_age; age < first_age + symbols; ++age, word >>= d_bits) {
        const int amplitude = 2 * static_cast<int>(word & top) - top;
        turns += numerator(section, age) * amplitude * d_pulse[age * d_samples + sample];
    }
    return turns / d_denominator;
}

void cpm_modulator::reset()
{
    d_section = 0;
    d_phase = 0;
    for (window_part& part : d_parts)
        part.word = 0;
}

void cpm_modulator::modulate(span<const std::uint8_t> symbols, cfloat* out)
{
    const unsigned top = (1U << d_bits) - 1;
    for (const std::uint8_t symbol : symbols) {
        std::fill_n(out, d_samples, d_state_phasors[d_phase]);
        unsigned entering = symbol & top;
        unsigned oldest = 0;
        for (window_part& part : d_parts) {
            const int width = d_bits * part.symbols;
            const unsigned shifted = (part.word << d_bits) | entering;
            entering = shifted >> width;
            part.word = shifted & ((1U << width) - 1);
            oldest = part.word >> (width - d_bits);
            const cfloat* factor = &part.table[((d_section << width) + part.word) * d_samples];
            for (std::size_t i = 0; i < d_samples; ++i)
                out[i] *= factor[i];
        }
        out += d_samples;
        d_phase += d_state_steps[(d_section << d_bits) + oldest];
        d_phase -= d_phase >= 2 * d_denominator ? 2 * d_denominator : 0;
        d_section = d_section + 1 == d_numerators.size() ? 0 : d_section + 1;
    }
}

trellis cpm_modulator::make_trellis() const
{
    const int history_bits = d_bits * (d_window - 1);
    in_range("the number of trellis edges, h_denominator x order^pulse_length,",
             std::ldexp(d_denominator, history_bits + d_bits),
             2,
             trellis::max_edges);
    trellis machine;
    machine.states = d_denominator << history_bits;
    machine.input_bits = machine.soft_bits = d_bits;
    machine.dimensions = 2 * static_cast<int>(d_samples);
    for (std::size_t section = 0; section < d_numerators.size(); ++section) {
        auto& [edges, points] = machine.sections.emplace_back();
        for (int e = 0; e < machine.edges(); ++e) {
            const int phase = e >> (history_bits + d_bits);
            const int word = e & ((1 << (history_bits + d_bits)) - 1);
            const int next_phase =
                (phase + numerator(section, d_window - 1) * (word >> history_bits)) % d_denominator;
            int bits = 0; // a symbol's first bit is its most significant
            for (int b = 0; b < d_bits; ++b)
                bits |= ((word >> (d_bits - 1 - b)) & 1) << b;
            edges.push_back({ (next_phase << history_bits) + (word & ((1 << history_bits) - 1)), bits, e });
            for (std::size_t i = 0; i < d_samples; ++i) {
                const cfloat point = phasor(static_cast<double>(phase) / d_denominator +
                                            window_turns(section, 0, d_window, word, i) -
                                            window_turns(section, 0, d_window, 0, i));
                points.insert(points.end(), { point.real(), point.imag() });
            }
        }
    }
    return machine;
}

std::vector<cfloat> cpm_modulator::tilt(std::size_t symbols) const
{
    cpm_modulator fresh = *this;
    fresh.reset();
    const std::vector<std::uint8_t> zeros(symbols);
    std::vector<cfloat> out(symbols * d_samples);
    fresh.modulate(zeros, out.data());
    return out;
}

} // namespace gr::aerocpm
