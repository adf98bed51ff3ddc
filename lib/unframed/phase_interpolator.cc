// SPDX-License-Identifier: GPL-3.0-or-later
#include "unframed/phase_interpolator.h"

#include "cpm/pulse.h"
#include "util/phase_ops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "unframed/phase_interpolator.cc"
#include <hwy/foreach_target.h>

#include "util/float_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

//! Each term's coefficients are a row of `stride`.
void filter_symbols(const float* turns,
                    const float* phases,
                    span<const float> filters,
                    std::size_t stride,
                    float* out)
{
    constexpr std::size_t terms = phase_interpolator::terms;
    const std::size_t length = filters.size() / terms;
    for (std::size_t n = 0; n < stride; n += lanes) {
        vector_array<terms> sums;
        for (auto& sum : sums)
            sum = hn::Zero(whole);
        sums[0] = hn::LoadU(whole, phases + n);
        for (std::size_t k = 0; k < length; ++k) {
            const auto x = hn::LoadU(whole, turns + n + k);
#pragma GCC unroll 8
            for (std::size_t p = 0; p < terms; ++p)
                sums[p] = hn::MulAdd(x, hn::Set(whole, filters[p * length + k]), sums[p]);
        }
#pragma GCC unroll 8
        for (std::size_t p = 0; p < terms; ++p)
            hn::StoreU(sums[p], whole, out + p * stride + n);
    }
}

//! Sample n lies at (first + n) step + origin, less `forgotten` segments. The step is under one, so
//! a vector's samples lie within as many segments.
void evaluate_phases(const float* coefficients,
                     std::size_t stride,
                     double first,
                     double step,
                     double origin,
                     double forgotten,
                     span<float> radians)
{
    const auto offsets = hn::Mul(hn::Iota(whole, 0), hn::Set(whole, static_cast<float>(step)));
    const hn::RebindToSigned<decltype(whole)> integers;
    // Locating the samples and evaluating their polynomials are long chains, so each has its own
    // loop.
    constexpr std::size_t most = 32, batch = 4;
    const auto evaluate = [&](const auto& indices_for, const auto& pick) HWY_ATTR {
        for (std::size_t start = 0; start < radians.size(); start += most * lanes) {
            const std::size_t count = std::min(most, (radians.size() - start) / lanes);
            vector_array<most> x;
            vector_array_of<decltype(integers), most> which;
            std::array<const float*, most> terms;
            for (std::size_t v = 0; v < ceil_div(count, batch) * batch; ++v) {
                const auto n = static_cast<std::int64_t>(start + std::min(v, count - 1) * lanes);
                const double time = (first + static_cast<double>(n)) * step + origin - forgotten;
                const auto segment = static_cast<std::int64_t>(time);
                const auto times = hn::Add(
                    offsets,
                    hn::Set(whole, static_cast<float>(time - static_cast<double>(segment))));
                const auto later = hn::Min(hn::Floor(times), hn::Set(whole, lanes - 1));
                x[v] = hn::Sub(hn::Sub(times, later), hn::Set(whole, 0.5F));
                which[v] = indices_for(hn::ConvertTo(integers, later));
                terms[v] = coefficients + segment;
            }
            for (std::size_t v = 0; v < count; v += batch) {
                vector_array<batch> sums;
                for (auto& sum : sums)
                    sum = hn::Zero(whole);
#pragma GCC unroll 8
                for (std::size_t p = phase_interpolator::terms; p > 0; --p)
#pragma GCC unroll 4
                    for (std::size_t k = 0; k < batch; ++k)
                        sums[k] = hn::MulAdd(
                            sums[k], x[v + k], pick(terms[v + k] + (p - 1) * stride, which[v + k]));
#pragma GCC unroll 4
                for (std::size_t k = 0; k < batch; ++k)
                    hn::StoreU(hn::Mul(sums[k], hn::Set(whole, static_cast<float>(2 * pi))),
                               whole,
                               &radians[start + std::min(v + k, count - 1) * lanes]);
            }
        }
    };
#if HWY_TARGET == HWY_AVX2
    // If they lie within four segments, a shuffle within 128 bits will do, which is far cheaper.
    if ((lanes - 1) * step < 2.99)
        return evaluate(
            [&](auto later) HWY_ATTR {
                return hn::Add(hn::Mul(later, hn::Set(integers, 0x04040404)),
                               hn::Set(integers, 0x03020100));
            },
            [&](const float* row, auto bytes) HWY_ATTR {
                return hn::BitCast(
                    whole,
                    hn::TableLookupBytes(hn::BitCast(integers, hn::LoadDup128(whole, row)), bytes));
            });
#endif
    evaluate([](auto later) HWY_ATTR { return later; },
             [](const float* row, auto which) HWY_ATTR {
                 return hn::TableLookupLanes(hn::LoadU(whole, row),
                                             hn::IndicesFromVec(whole, which));
             });
}

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::aerocpm {

HWY_EXPORT(filter_symbols);
HWY_EXPORT(evaluate_phases);

namespace {

using polynomial = std::array<double, phase_interpolator::terms>;

//! A whole turn wraps round.
std::uint64_t fixed_point(double turns)
{
    return static_cast<std::uint64_t>(std::llround(std::remainder(turns, 1) * 0x1p63)) << 1U;
}

//! Through the Chebyshev nodes from -1/2 to 1/2, lowest power first.
template <typename F>
polynomial interpolate(const F& f)
{
    polynomial nodes{};
    polynomial result{};
    for (std::size_t i = 0; i < nodes.size(); ++i)
        nodes[i] = std::cos(pi * (static_cast<double>(i) + 0.5) / nodes.size()) / 2;
    for (const double node : nodes) {
        polynomial lagrange{ f(node) };
        for (const double other : nodes)
            for (std::size_t p = lagrange.size(); other != node && p-- > 0;)
                lagrange[p] =
                    ((p > 0 ? lagrange[p - 1] : 0) - other * lagrange[p]) / (node - other);
        std::transform(
            result.begin(), result.end(), lagrange.begin(), result.begin(), std::plus<>());
    }
    return result;
}

} // namespace

/* Segment s begins with the pulse of kept symbol s + length - 1. The burst's first symbol is kept
 * symbol `length`. */
phase_interpolator::phase_interpolator(const waveform& shape, const cpm_spec& cpm)
    : d_bits(shape.bits),
      d_reach(shape.reach),
      d_length(cpm.pulse_length),
      d_step(1 / shape.symbol_samples),
      d_origin(d_step / 2 + 0.5 + shape.pulse_middle),
      d_filters(terms * d_length),
      d_indices{ shape.indices.front(), shape.indices.back() }
{
    for (int byte = 0; byte < 256; ++byte) {
        byte_symbols& symbols = d_table.emplace_back();
        double phase = 0;
        for (int i = 0; i < 8 / d_bits; ++i) {
            const double turns =
                d_indices[i % 2] * shape.level(byte >> (8 - (i + 1) * d_bits) & (shape.order - 1));
            symbols.turns[i] = static_cast<float>(turns);
            symbols.phases[i] = static_cast<float>(std::remainder(phase, 1));
            phase += turns / 2;
        }
        symbols.advance = fixed_point(phase);
    }
    const auto q = phase_function(cpm);
    for (std::size_t k = 0; k < d_length; ++k) {
        const polynomial piece =
            interpolate([&](double x) { return q(static_cast<double>(d_length - k) - 0.5 + x); });
        for (std::size_t p = 0; p < terms; ++p)
            d_filters[p * d_length + k] = static_cast<float>(piece[p]);
    }
    restart();
}

void phase_interpolator::restart()
{
    d_turns.clear();
    d_phases.clear();
    d_forgotten = d_sample = 0;
    d_phase = 0;
    add_tail();
}

void phase_interpolator::add(span<const std::uint8_t> bytes)
{
    const std::size_t each = 8 / d_bits;
    std::size_t place = d_turns.size();
    d_turns.resize(place + each * bytes.size() + 8);
    d_phases.resize(d_turns.size());
    for (const std::uint8_t byte : bytes) {
        const byte_symbols& symbols = d_table[byte];
        std::array<float, 8> phases = symbols.phases;
        for (float& phase : phases)
            phase += static_cast<float>(static_cast<std::int32_t>(d_phase >> 32U)) * 0x1p-32F;
        std::copy(symbols.turns.begin(), symbols.turns.end(), &d_turns[place]);
        std::copy(phases.begin(), phases.end(), &d_phases[place]);
        d_phase += symbols.advance;
        place += each;
    }
    d_turns.resize(place);
    d_phases.resize(place);
}

void phase_interpolator::add_tail()
{
    for (std::size_t i = 0; i < d_length; ++i) {
        const auto symbol = static_cast<std::int64_t>(d_forgotten + d_turns.size() - d_length);
        const int level = symbol < -d_reach ? 0 : (symbol + d_reach) % 2 == 0 ? 1 : -1;
        const double turns = d_indices[symbol & 1] * level;
        d_turns.push_back(static_cast<float>(turns));
        d_phases.push_back(static_cast<float>(static_cast<double>(d_phase) * 0x1p-64));
        d_phase += fixed_point(turns / 2);
    }
}

double phase_interpolator::time_of(std::uint64_t sample) const
{
    return static_cast<double>(sample) * d_step + d_origin - static_cast<double>(d_forgotten);
}

std::size_t phase_interpolator::samples_at_hand() const
{
    const double segments = static_cast<double>(d_turns.size()) - static_cast<double>(d_length);
    return static_cast<std::size_t>(std::max(segments - time_of(d_sample), 0.0) / d_step) / group *
           group;
}

void phase_interpolator::generate(std::size_t count, float amplitude, cfloat* out)
{
    d_radians.resize(ceil_div(count, group) * group);
    const std::size_t stride =
        (static_cast<std::size_t>(time_of(d_sample + d_radians.size())) / group + 2) * group;
    const std::size_t known = d_turns.size();
    d_turns.resize(std::max(known, stride + d_length));
    d_phases.resize(d_turns.size());
    d_coefficients.resize(terms * stride);
    HWY_DYNAMIC_DISPATCH(filter_symbols)
    (d_turns.data(), d_phases.data(), d_filters, stride, d_coefficients.data());
    HWY_DYNAMIC_DISPATCH(evaluate_phases)
    (d_coefficients.data(),
     stride,
     static_cast<double>(d_sample),
     d_step,
     d_origin,
     static_cast<double>(d_forgotten),
     d_radians);
    unit_phasors(d_radians, out, amplitude);

    d_sample += count;
    const auto used =
        std::min(static_cast<std::size_t>(std::max(time_of(d_sample) - 1, 0.0)), known);
    for (std::vector<float>* each : { &d_turns, &d_phases }) {
        each->resize(known);
        each->erase(each->begin(), each->begin() + static_cast<std::ptrdiff_t>(used));
    }
    d_forgotten += used;
}

} // namespace gr::aerocpm
#endif
