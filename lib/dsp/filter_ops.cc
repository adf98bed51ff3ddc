// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/filter_ops.h"

#include <algorithm>
#include <array>
#include <cstdint>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/filter_ops.cc"
#include <hwy/foreach_target.h>

#include "dsp/float_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

void transform_vectors(
    span<const float> x, std::size_t inputs, const float* matrix, std::size_t outputs, float* out)
{
    constexpr hn::CappedTag<float, matrix_group> d;
    const std::size_t row = ceil_div(outputs, matrix_group) * matrix_group;
    const std::size_t count = x.size() / inputs;
    // A batch of vectors shares each load of the matrix, and their sums overlap in the pipeline.
    const auto transform = [&](auto batch, std::size_t first) HWY_ATTR {
        constexpr std::size_t size = decltype(batch)::value;
        const float* const in = x.data() + first * inputs;
        // A store may overrun into the next vector's first outputs, so those are computed last.
        for (std::size_t k = ceil_div(outputs, hn::Lanes(d)) * hn::Lanes(d); k > 0;) {
            k -= hn::Lanes(d);
            vector_array_of<decltype(d), size> sums;
            for (auto& sum : sums)
                sum = hn::Zero(d);
            for (std::size_t i = 0; i < inputs; ++i) {
                const auto weights = hn::LoadU(d, matrix + i * row + k);
#pragma GCC unroll 8
                for (std::size_t v = 0; v < size; ++v)
                    sums[v] = hn::MulAdd(hn::Set(d, in[v * inputs + i]), weights, sums[v]);
            }
#pragma GCC unroll 8
            for (std::size_t v = 0; v < size; ++v)
                hn::StoreU(sums[v], d, out + (first + v) * outputs + k);
        }
    };
    constexpr std::integral_constant<std::size_t, 8> several;
    std::size_t first = 0;
    for (; first + several <= count; first += several)
        transform(several, first);
    for (; first < count; ++first)
        transform(std::integral_constant<std::size_t, 1>(), first);
}

//! Real taps act on real and imaginary parts alike, so the samples need no shuffling.
void add_filtered(const cfloat* in, span<const float> taps, cfloat factor, span<cfloat> out)
{
    // A chunk has enough independent sums to hide the adder's latency.
    constexpr std::size_t chunk = filter_group;
    constexpr std::size_t vectors = 2 * chunk / lanes;
    std::size_t n = 0;
    for (; n + chunk <= out.size(); n += chunk) {
        vector_array<vectors> sums;
        for (auto& v : sums)
            v = hn::Zero(whole);
        const auto* x = reinterpret_cast<const float*>(in + n);
        for (const float tap : taps) {
            for (std::size_t v = 0; v < vectors; ++v)
                sums[v] = hn::MulAdd(hn::LoadU(whole, x + v * lanes), hn::Set(whole, tap), sums[v]);
            x += 2;
        }
        std::array<cfloat, chunk> filtered;
        for (std::size_t v = 0; v < vectors; ++v)
            hn::StoreU(sums[v], whole, reinterpret_cast<float*>(filtered.data()) + v * lanes);
        for (std::size_t k = 0; k < chunk; ++k)
            out[n + k] += factor * filtered[k];
    }
    for (; n < out.size(); ++n) {
        cfloat filtered = 0;
        for (std::size_t k = 0; k < taps.size(); ++k)
            filtered += taps[k] * in[n + k];
        out[n] += factor * filtered;
    }
}

//! Returns how many outputs use the same polyphase branch, from the one at `place` on, if each
//! comes `slip` later than a whole step. Both are in units of 2^-32 samples.
HWY_INLINE std::size_t outputs_on_branch(std::uint64_t place, std::int64_t slip, std::size_t phases)
{
    const std::uint64_t within = (place * phases) & 0xFFFFFFFFU;
    const std::uint64_t room = slip < 0 ? within : 0xFFFFFFFFU - within;
    return room / std::max<std::uint64_t>(std::abs(slip) * phases, 1) + 1;
}

//! Computes a vector of outputs at a time, so that they share the horizontal additions.
template <typename Count>
HWY_NOINLINE HWY_FLATTEN void resample_with(Count taps,
                                            const cfloat* in,
                                            const polyphase_filter& filter,
                                            double start,
                                            double step,
                                            span<cfloat> out)
{
    constexpr double unit = 0x1p32;
    const std::size_t width = 2 * taps;
    const std::size_t phases = filter.phases;
    const float* const table = filter.table.data();
    const auto stride = static_cast<std::uint64_t>(std::llround(step * unit));
    auto place = static_cast<std::uint64_t>(std::llround(start * unit));
    const auto terms_at = [&](std::uint64_t time) HWY_ATTR {
        return std::pair(reinterpret_cast<const float*>(in + (time >> 32U)),
                         table + ((time & 0xFFFFFFFFU) * phases >> 32U) * width);
    };
    const auto advance = [&]() HWY_ATTR { return terms_at(std::exchange(place, place + stride)); };
#if HWY_TARGET == HWY_SCALAR
    for (cfloat& each : out) {
        const auto [x, weights] = advance();
        each = 0;
        for (std::size_t k = 0; k < width; k += 2)
            each += cfloat(x[k], x[k + 1]) * weights[k];
    }
#else
    const auto products_of = [&](const float* x, const float* weights) HWY_ATTR {
        auto sum = hn::Mul(hn::LoadU(narrow, x), hn::LoadU(narrow, weights));
#pragma GCC unroll 8
        for (std::size_t k = narrow_lanes; k < width; k += narrow_lanes)
            sum = hn::MulAdd(hn::LoadU(narrow, x + k), hn::LoadU(narrow, weights + k), sum);
        return sum;
    };
    const auto products = [&]() HWY_ATTR {
        const auto [x, weights] = advance();
        return products_of(x, weights);
    };
    const auto add_up = [](const auto& next) HWY_ATTR {
        const auto two = [&]() HWY_ATTR {
            const hn::Repartition<double, decltype(narrow)> items;
            const auto a = hn::BitCast(items, next());
            const auto b = hn::BitCast(items, next());
            return hn::Add(hn::BitCast(narrow, hn::InterleaveLower(items, a, b)),
                           hn::BitCast(narrow, hn::InterleaveUpper(items, a, b)));
        };
        const auto low = two();
        if constexpr (narrow_lanes == 4)
            return low;
        const auto high = two();
        return hn::Add(hn::ConcatLowerLower(narrow, high, low),
                       hn::ConcatUpperUpper(narrow, high, low));
    };
    auto* results = reinterpret_cast<float*>(out.data());
    float* const end = results + 2 * out.size();
    // If the step is nearly a whole number of samples, neighbouring outputs mostly use the same
    // polyphase branch, and can share its loads.
    const std::size_t whole_step = taps / 8;
    const bool may_share = std::abs(step - static_cast<double>(whole_step)) < 1e-3;
    constexpr std::size_t count = narrow_lanes / 2;
    const auto slip = static_cast<std::int64_t>(stride - (std::uint64_t{ whole_step } << 32U));
    while (results + narrow_lanes <= end) {
        const std::size_t groups =
            std::min<std::size_t>(may_share ? outputs_on_branch(place, slip, phases) / count : 0,
                                  (end - results) / narrow_lanes);
        const auto first = terms_at(place);
        const float* x = first.first;
        const float* __restrict const weights = first.second;
        for (std::size_t g = 0; g < groups; ++g, results += narrow_lanes, place += count * stride) {
            const auto shared = [&]() HWY_ATTR {
                return products_of(std::exchange(x, x + 2 * whole_step), weights);
            };
            hn::StoreU(add_up(shared), narrow, results);
        }
        for (const float* const stop = may_share ? results + narrow_lanes : end;
             results < stop && results + narrow_lanes <= end;
             results += narrow_lanes)
            hn::StoreU(add_up(products), narrow, results);
    }
    for (std::array<float, narrow_lanes> sums{}; results < end; results += 2) {
        hn::StoreU(add_up([one = products()]() HWY_ATTR { return one; }), narrow, sums.data());
        std::copy_n(sums.begin(), 2, results);
    }
#endif
}

void resample(
    const cfloat* in, const polyphase_filter& filter, double start, double step, span<cfloat> out)
{
    // The highest bit rates have the fewest taps, and gain most from unrolling.
    if (filter.taps == 12)
        resample_with(std::integral_constant<std::size_t, 12>(), in, filter, start, step, out);
    else if (filter.taps == 16)
        resample_with(std::integral_constant<std::size_t, 16>(), in, filter, start, step, out);
    else if (filter.taps == 32)
        resample_with(std::integral_constant<std::size_t, 32>(), in, filter, start, step, out);
    else
        resample_with(filter.taps, in, filter, start, step, out);
}

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::aerocpm {

HWY_EXPORT(transform_vectors);
HWY_EXPORT(add_filtered);
HWY_EXPORT(resample);

void transform_vectors(
    span<const float> x, std::size_t inputs, const float* matrix, std::size_t outputs, float* out)
{
    HWY_DYNAMIC_DISPATCH(transform_vectors)(x, inputs, matrix, outputs, out);
}

void add_filtered(const cfloat* in, span<const float> taps, cfloat factor, span<cfloat> out)
{
    HWY_DYNAMIC_DISPATCH(add_filtered)(in, taps, factor, out);
}

void resample(
    const cfloat* in, const polyphase_filter& filter, double start, double step, span<cfloat> out)
{
    HWY_DYNAMIC_DISPATCH(resample)(in, filter, start, step, out);
}

} // namespace gr::aerocpm
#endif
