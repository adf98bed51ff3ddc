// SPDX-License-Identifier: GPL-3.0-or-later
#include "cpm/modulator.h"

#include "cpm/pulse.h"
#include "util/bits.h"
#include "util/check.h"

#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

int modulo(int x, int period) { return (x % period + period) % period; }

} // namespace

cpm_modulator::cpm_modulator(const cpm_spec& spec)
    : d_mapper(spec),
      d_bits(d_mapper.bits_per_symbol()),
      d_denominator(in_range("h_denominator", spec.h_denominator, 1, 1024)),
      d_numerators(spec.h_numerators),
      d_samples(spec.samples_per_symbol),
      d_pulse(phase_pulse(spec)),
      d_window(spec.pulse_length),
      d_stride(std::max(1, 8 / (d_bits * spec.samples_per_symbol)))
{
    in_range("the number of modulation indices", d_numerators.size(), 1, 8);
    for (const auto* list : { &spec.h_numerators, &spec.h_minus_numerators })
        for (const int k : *list)
            in_range("a numerator of h", k, 1, 4.0 * d_denominator);
    const bool asymmetric = !spec.h_minus_numerators.empty();
    if (asymmetric && (spec.h_minus_numerators.size() != d_numerators.size() || spec.order != 2 ||
                       d_mapper.optimised()))
        refuse("h_minus needs as many indices as h, order 2 and the natural mapping");
    int common = d_denominator *= 2;
    for (std::size_t i = 0; i < d_numerators.size(); ++i) {
        const int minus = asymmetric ? spec.h_minus_numerators[i] : d_numerators[i];
        d_offsets.push_back(d_numerators[i] - minus);
        d_numerators[i] += minus;
        common = std::gcd(common, std::gcd(d_numerators[i], d_offsets[i]));
    }
    d_denominator /= common;
    for (auto* list : { &d_numerators, &d_offsets })
        for (int& k : *list)
            k /= common;
    // A phase state gives the sum of the symbols modulo M only under these conditions.
    if (d_mapper.optimised() && (d_numerators.size() > 1 || d_denominator % spec.order != 0))
        refuse("the optimised mapping needs one h, whose denominator is a multiple of the order, ",
               spec.order,
               "; change h, or use the natural mapping");

    // At one sample a symbol, the phase pulse has reached 1/2 by the sample of its last symbol.
    if (d_samples == 1 && d_window > 1)
        --d_window;

    for (int p = 0; p < 2 * d_denominator; ++p)
        d_state_phasors.push_back(phasor(0.5 * p / d_denominator));
    for (std::size_t section = 0; section < d_numerators.size(); ++section)
        for (int t = 0; t < d_stride; ++t)
            for (int u = 0; u < spec.order; ++u)
                d_state_steps.push_back(
                    modulo(advance(section, t + 1 - d_window, u), 2 * d_denominator));

    for (int first = 1 - d_window; first < d_stride; first += 8 / d_bits) {
        symbol_run run{ first, std::min(8 / d_bits, d_stride - first), {} };
        for (std::size_t section = 0; section < d_numerators.size(); ++section)
            for (unsigned word = 0; word < 1U << (d_bits * run.symbols); ++word)
                for (std::size_t i = 0; i < d_stride * d_samples; ++i)
                    run.table.push_back(phasor(turns(section, first, run.symbols, word, i)));
        d_runs.push_back(std::move(run));
    }
    reset();
}

int cpm_modulator::numerator(std::size_t section, int place) const
{
    return d_numerators[modulo(static_cast<int>(section) + place,
                               static_cast<int>(d_numerators.size()))];
}

int cpm_modulator::advance(std::size_t section, int place, int symbol) const
{
    return numerator(section, place) * (2 * symbol + 1 - (1 << d_bits)) +
           d_offsets[modulo(static_cast<int>(section) + place, static_cast<int>(d_offsets.size()))];
}

double cpm_modulator::turns(
    std::size_t section, int first, int symbols, unsigned word, std::size_t sample) const
{
    const int top = (1 << d_bits) - 1;
    double total = 0;
    for (int place = first + symbols - 1; place >= first; --place, word >>= d_bits) {
        const int age = static_cast<int>(sample) - place * static_cast<int>(d_samples);
        const double q = age < 0 ? 0 : d_pulse[std::min<std::size_t>(age, d_pulse.size() - 1)];
        total += advance(section, place, static_cast<int>(word & top)) * q;
    }
    return total / d_denominator;
}

void cpm_modulator::reset()
{
    d_mapper.reset();
    d_section = 0;
    d_phase = 0;
    d_recent.assign(d_window, 0);
}

void cpm_modulator::modulate(span<const std::uint8_t> labels, cfloat* out)
{
    const std::size_t stride = d_stride;
    d_recent.insert(d_recent.end(), labels.begin(), labels.end());
    d_mapper.map({ d_recent.data() + d_window, labels.size() });
    d_recent.resize(d_recent.size() + stride); // A short last stride reads past its symbols.
    const std::uint8_t* const now = d_recent.data() + d_window;
    for (std::size_t t = 0; t < labels.size(); t += stride) {
        const std::size_t count = std::min(stride, labels.size() - t);
        // Binary CPM at one sample a symbol has a stride of eight, which is unrolled.
        constexpr std::integral_constant<std::size_t, 8> eight;
        if (count == eight)
            modulate_stride(now + t, eight, eight, out + t);
        else
            modulate_stride(now + t, count, count * d_samples, out + t * d_samples);
    }
    d_recent.erase(d_recent.begin(), d_recent.begin() + static_cast<std::ptrdiff_t>(labels.size()));
    d_recent.resize(d_window);
}

template <typename Size>
void cpm_modulator::modulate_stride(const std::uint8_t* symbols,
                                    Size count,
                                    Size samples,
                                    cfloat* out)
{
    const auto factors = [&](const symbol_run& run) {
        const std::size_t word = pack_word(symbols + run.first, run.symbols, d_bits);
        return &run.table[((d_section << (d_bits * run.symbols)) + word) * d_stride * d_samples];
    };
    const cfloat state = d_state_phasors[d_phase];
    const auto* __restrict const first = reinterpret_cast<const float*>(factors(d_runs[0]));
    auto* __restrict const result = reinterpret_cast<float*>(out);
#pragma omp simd
    for (std::size_t i = 0; i < static_cast<std::size_t>(samples); ++i) {
        result[2 * i] = state.real() * first[2 * i] - state.imag() * first[2 * i + 1];
        result[2 * i + 1] = state.real() * first[2 * i + 1] + state.imag() * first[2 * i];
    }
    for (auto run = d_runs.begin() + 1; run != d_runs.end(); ++run)
        std::transform(out, out + samples, factors(*run), out, std::multiplies<>());

    const unsigned* steps = &d_state_steps[(d_section * d_stride) << d_bits];
    const std::uint8_t* const leaving = symbols + 1 - d_window;
    unsigned step = 0;
    for (std::size_t t = 0; t < count; ++t, steps += 1U << d_bits)
        step += steps[leaving[t]];
    d_phase = (d_phase + step) % (2U * d_denominator);
    if (d_numerators.size() > 1)
        d_section = (d_section + count) % d_numerators.size();
}

trellis cpm_modulator::make_trellis(int window, std::size_t lag) const
{
    const int common = std::accumulate(
        d_numerators.begin(), d_numerators.end(), d_denominator, std::gcd<int, int>);
    const int phases = d_denominator / common;
    const int history_bits = d_bits * (window - 1);
    in_range("the number of trellis edges, h_denominator x order^pulse_length,",
             std::ldexp(phases, history_bits + d_bits),
             2,
             trellis::max_edges);
    trellis machine;
    machine.states = phases << history_bits;
    machine.input_bits = machine.soft_bits = d_bits;
    machine.dimensions = 2 * static_cast<int>(d_samples);
    for (std::size_t section = 0; section < d_numerators.size(); ++section) {
        auto& [edges, points] = machine.sections.emplace_back();
        std::vector<cfloat> dropped;
        for (std::size_t i = lag; i < lag + d_samples; ++i)
            dropped.push_back(dropped_factor(section, window, i));
        for (int e = 0; e < machine.edges(); ++e) {
            const int phase = e >> (history_bits + d_bits);
            const int top = (1 << d_bits) - 1;
            const int history = (e >> d_bits) & ((1 << history_bits) - 1);
            // Recovers the sum of the symbols from the phase state: an odd numerator is its own
            // inverse modulo 8.
            int sum = phase * d_numerators[0];
            for (int rest = history; rest != 0; rest >>= d_bits)
                sum += rest & top;
            const int word = history << d_bits | d_mapper.symbol(e & top, sum);
            const int next_phase =
                (phase + numerator(section, 1 - window) / common * (word >> history_bits)) % phases;
            int bits = 0; // A label's first bit is its most significant.
            for (int b = 0; b < d_bits; ++b)
                bits |= ((e >> (d_bits - 1 - b)) & 1) << b;
            edges.push_back(
                { (next_phase << history_bits) + (word & ((1 << history_bits) - 1)), bits, e });
            for (std::size_t i = lag; i < lag + d_samples; ++i) {
                const cfloat point =
                    dropped[i - lag] * phasor(static_cast<double>(phase) / phases +
                                              turns(section, 1 - window, window, word, i) -
                                              turns(section, 1 - window, window, 0, i));
                points.insert(points.end(), { point.real(), point.imag() });
            }
        }
    }
    return machine;
}

cfloat cpm_modulator::dropped_factor(std::size_t section, int window, std::size_t sample) const
{
    const int order = 1 << d_bits;
    cfloat product = 1;
    for (int place = 1 - d_window; place <= static_cast<int>(sample / d_samples); ++place) {
        if (place > -window && place <= 0)
            continue;
        cfloat sum = 0;
        for (int u = 0; u < order; ++u) {
            // The phase state already holds the whole phase step of an earlier symbol.
            const double in_state =
                place < 0 ? 1.0 * numerator(section, place) * u / d_denominator : 0;
            sum += phasor(turns(section, place, 1, u, sample) -
                          turns(section, place, 1, 0, sample) - in_state);
        }
        product *= sum / static_cast<float>(order);
    }
    return product;
}

double cpm_modulator::residual(int window, std::size_t lag) const
{
    double explained = 0;
    for (std::size_t section = 0; section < d_numerators.size(); ++section)
        for (std::size_t i = lag; i < lag + d_samples; ++i)
            explained += std::norm(dropped_factor(section, window, i));
    return 1 - explained / static_cast<double>(d_numerators.size() * d_samples);
}

cpm_trellis cpm_modulator::shortened(int length) const
{
    in_range("detected_length", length, 0, 64);
    // The residual acts as noise, and a smaller h works at an SNR that is higher by 1 / h^2.
    const double h =
        1.0 * *std::min_element(d_numerators.begin(), d_numerators.end()) / d_denominator;
    const double negligible = std::min(0.003, 0.03 * h * h);
    for (int window = std::max(length, 1); d_samples > 1 && window < d_window; ++window) {
        std::size_t best = 0;
        for (std::size_t lag = 1; lag <= (d_window - window) * d_samples; ++lag)
            best = residual(window, lag) < residual(window, best) - 1e-6 ? lag : best;
        if (length > 0 || residual(window, best) < negligible)
            return { make_trellis(window, best), best };
    }
    return { make_trellis() };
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
