// SPDX-License-Identifier: GPL-3.0-or-later
#include "util/filter_ops.h"

#include <array>
#include <cstdint>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "util/filter_ops.cc"
#include <hwy/foreach_target.h>

#include "util/float_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

void transform_vectors(
    span<const float> x, std::size_t inputs, const float* matrix, std::size_t outputs, float* out)
{
    constexpr hn::CappedTag<float, matrix_group> d;
    const std::size_t row = ceil_div(outputs, matrix_group) * matrix_group;
    const std::size_t count = x.size() / inputs;
    // Several vectors at a time share the loads of the matrix, and do not wait for each other.
    const auto transform = [&](auto batch, std::size_t first) HWY_ATTR {
        constexpr std::size_t size = decltype(batch)::value;
        const float* const in = x.data() + first * inputs;
        // A store may run past its vector's outputs, so the lower outputs must come later.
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
    constexpr std::size_t chunk =
        filter_group; // enough independent sums to hide the adder's latency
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

//! Four outputs at a time share the loop, and the adding up of their partial sums.
void resample(
    const cfloat* in, const polyphase_filter& filter, double start, double step, span<cfloat> out)
{
    constexpr hn::CappedTag<float, 8> d;
    constexpr std::size_t batch = 4;
    constexpr double unit = 0x1p32;
    const std::size_t width = 2 * filter.taps;
    const std::size_t phases = filter.phases;
    const float* const table = filter.table.data();
    const auto stride = static_cast<std::uint64_t>(std::llround(step * unit));
    auto place = static_cast<std::uint64_t>(std::llround(start * unit));
    const auto make = [&](auto several, cfloat* results) HWY_ATTR {
        constexpr std::size_t count = decltype(several)::value;
        std::array<const float*, count> x;
        std::array<const float*, count> taps;
        for (std::size_t n = 0; n < count; ++n, place += stride) {
            x[n] = reinterpret_cast<const float*>(in + (place >> 32U));
            taps[n] = table + ((place & 0xFFFFFFFFU) * phases >> 32U) * width;
        }
        std::array<std::array<float, 8>, count> parts;
        for (std::size_t first = 0; first < 8; first += hn::Lanes(d)) {
            vector_array_of<decltype(d), count> sums;
            for (auto& sum : sums)
                sum = hn::Zero(d);
            for (std::size_t k = first; k < width; k += 8)
                for (std::size_t n = 0; n < count; ++n)
                    sums[n] =
                        hn::MulAdd(hn::LoadU(d, x[n] + k), hn::LoadU(d, taps[n] + k), sums[n]);
            for (std::size_t n = 0; n < count; ++n)
                hn::StoreU(sums[n], d, &parts[n][first]);
        }
#if HWY_TARGET != HWY_SCALAR
        if constexpr (count % 2 == 0) {
            constexpr hn::CappedTag<float, 4> q;
            for (std::size_t n = 0; n < count; n += 2) {
                const auto a = hn::Add(hn::LoadU(q, &parts[n][0]), hn::LoadU(q, &parts[n][4]));
                const auto b =
                    hn::Add(hn::LoadU(q, &parts[n + 1][0]), hn::LoadU(q, &parts[n + 1][4]));
                hn::StoreU(hn::Add(hn::ConcatLowerLower(q, b, a), hn::ConcatUpperUpper(q, b, a)),
                           q,
                           reinterpret_cast<float*>(results + n));
            }
            return;
        }
#endif
        for (const auto& part : parts)
            *results++ = { (part[0] + part[4]) + (part[2] + part[6]),
                           (part[1] + part[5]) + (part[3] + part[7]) };
    };
    std::size_t done = 0;
    for (; done + batch <= out.size(); done += batch)
        make(std::integral_constant<std::size_t, batch>(), &out[done]);
    for (; done < out.size(); ++done)
        make(std::integral_constant<std::size_t, 1>(), &out[done]);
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
