// SPDX-License-Identifier: GPL-3.0-or-later
#include "util/vector_ops.h"

#include <algorithm>
#include <array>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "util/vector_ops.cc"
#include <hwy/foreach_target.h>

#include "util/float_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

/*! Folds the values into `fold_width` partial results. The width is the same on every
 * instruction set and even, so that real and imaginary parts stay apart.
 */
constexpr std::size_t fold_width = 32;

template <typename F>
HWY_INLINE std::array<float, fold_width> fold(const float* x, std::size_t count, const F& add)
{
    vector_array<fold_width / lanes> partial;
    for (auto& v : partial)
        v = hn::Zero(whole);
    std::size_t i = 0;
    for (; i + fold_width <= count; i += fold_width)
        for (std::size_t v = 0; v < fold_width / lanes; ++v)
            partial[v] = add(partial[v], hn::LoadU(whole, x + i + v * lanes));
    std::array<float, fold_width> result;
    for (std::size_t v = 0; v < fold_width / lanes; ++v)
        hn::StoreU(partial[v], whole, &result[v * lanes]);
    for (float* slot = result.data(); i < count; ++i, ++slot)
        *slot = hn::GetLane(add(hn::Set(single, *slot), hn::Set(single, x[i])));
    return result;
}

HWY_INLINE cfloat total(std::array<float, fold_width> partial)
{
    for (std::size_t width = fold_width / 2; width >= 2; width /= 2)
        for (std::size_t i = 0; i < width; ++i)
            partial[i] += partial[i + width];
    return { partial[0], partial[1] };
}

void sanitise(const float* in, std::size_t count, float* out)
{
    for_vectors(count, [&](auto d, std::size_t i) HWY_ATTR {
        const auto x = hn::LoadU(d, in + i);
        const auto sane =
            hn::And(hn::Lt(hn::Abs(x), hn::Set(d, 1e9F)), hn::Gt(hn::Abs(x), hn::Set(d, 1e-12F)));
        hn::StoreU(hn::IfThenElseZero(sane, x), d, out + i);
    });
}

cfloat sum(const float* x, std::size_t count)
{
    return total(fold(x, count, [](auto s, auto v) HWY_ATTR { return hn::Add(s, v); }));
}

cfloat sum_of_magnitudes(const float* x, std::size_t count)
{
    return total(fold(x, count, [](auto s, auto v) HWY_ATTR { return hn::Add(s, hn::Abs(v)); }));
}

cfloat sum_of_squares(const float* x, std::size_t count)
{
    return total(fold(x, count, [](auto s, auto v) HWY_ATTR { return hn::MulAdd(v, v, s); }));
}

float peak_power(const float* x, std::size_t count)
{
    auto peak = hn::Zero(whole);
    std::size_t i = 0;
    for (; i + lanes <= count; i += lanes) {
        auto re = hn::Zero(whole);
        auto im = re;
        hn::LoadInterleaved2(whole, x + 2 * i, re, im);
        peak = hn::Max(peak, hn::MulAdd(re, re, hn::Mul(im, im)));
    }
    float result = hn::GetLane(hn::MaxOfLanes(whole, peak));
    for (; i < count; ++i)
        result = std::max(result, x[2 * i] * x[2 * i] + x[2 * i + 1] * x[2 * i + 1]);
    return result;
}

void standardise(span<const cfloat> in, std::size_t group, cfloat* out)
{
    const auto count = static_cast<float>(group);
    for (std::size_t start = 0; start < in.size(); start += group) {
        const auto* const x = reinterpret_cast<const float*>(&in[start]);
        auto* const y = reinterpret_cast<float*>(out + start);
        float re = 0;
        float im = 0;
        float squares = 0;
#pragma omp simd reduction(+ : re, im, squares)
        for (std::size_t i = 0; i < group; ++i) {
            re += x[2 * i];
            im += x[2 * i + 1];
            squares += x[2 * i] * x[2 * i] + x[2 * i + 1] * x[2 * i + 1];
        }
        re /= count;
        im /= count;
        const float variance = squares / count - re * re - im * im;
        const float gain = variance > 1e-6F * squares / count ? 1 / std::sqrt(variance) : 0;
#pragma omp simd
        for (std::size_t i = 0; i < group; ++i) {
            y[2 * i] = (x[2 * i] - re) * gain;
            y[2 * i + 1] = (x[2 * i + 1] - im) * gain;
        }
    }
}

void quantise(const float* x, std::size_t count, float scale, float limit, std::int16_t* out)
{
    for_vectors(count, [&](auto d, std::size_t i) HWY_ATTR {
        const hn::Rebind<std::int16_t, decltype(d)> narrow;
        const auto scaled = hn::Mul(hn::LoadU(d, x + i), hn::Set(d, scale));
        const auto number = hn::IfThenElseZero(hn::Eq(scaled, scaled), scaled);
        const auto held = hn::Min(hn::Max(number, hn::Set(d, -limit)), hn::Set(d, limit));
        // Adding 1.5 * 2^23 leaves the rounded value in the mantissa's low bits.
        const hn::RebindToSigned<decltype(d)> wide;
        const auto magic = hn::Set(d, 0x1.8p23F);
        const auto rounded =
            hn::Sub(hn::BitCast(wide, hn::Add(held, magic)), hn::BitCast(wide, magic));
        hn::StoreU(hn::DemoteTo(narrow, rounded), narrow, out + i);
    });
}

void transform_vectors(
    span<const float> x, std::size_t inputs, const float* matrix, std::size_t outputs, float* out)
{
    constexpr hn::CappedTag<float, matrix_group> d;
    const std::size_t row = ceil_div(outputs, matrix_group) * matrix_group;
    // A store may run past its vector's outputs; the next vector's then replace those.
    for (const float* in = x.begin(); in != x.end(); in += inputs, out += outputs)
        for (std::size_t k = 0; k < outputs; k += hn::Lanes(d)) {
            auto even = hn::Zero(d);
            auto odd = even;
            const float* weights = matrix + k;
            for (std::size_t i = 0; i < inputs; i += 2, weights += 2 * row) {
                even = hn::MulAdd(hn::Set(d, in[i]), hn::LoadU(d, weights), even);
                odd = hn::MulAdd(hn::Set(d, in[i + 1]), hn::LoadU(d, weights + row), odd);
            }
            hn::StoreU(hn::Add(even, odd), d, out + k);
        }
}

#if HWY_TARGET == HWY_SCALAR
void mix(const cfloat* in, std::size_t count, cfloat dc, cfloat start, double step, cfloat* out)
{
    std::complex<double> rotation = start;
    const std::complex<double> turn = std::polar(1.0, 2 * pi * step);
    for (std::size_t i = 0; i < count; ++i, rotation *= turn)
        out[i] = (in[i] - dc) * cfloat(rotation);
}

void multiply_conjugate(span<const cfloat> a, const cfloat* b, float gain, cfloat* out)
{
    for (std::size_t i = 0; i < a.size(); ++i)
        out[i] = gain * a[i] * std::conj(b[i]);
}
#else
HWY_INLINE auto pair(float even, float odd)
{
    return hn::OddEven(hn::Set(whole, odd), hn::Set(whole, even));
}
HWY_INLINE auto load(const cfloat* x)
{
    return hn::LoadU(whole, reinterpret_cast<const float*>(x));
}

void multiply_conjugate(span<const cfloat> a, const cfloat* b, float gain, cfloat* out)
{
    std::size_t i = 0;
    for (; i + lanes / 2 <= a.size(); i += lanes / 2) {
        const auto x = load(&a[i]);
        const auto y = load(b + i);
        const auto crossed =
            hn::Mul(hn::Reverse2(whole, x), hn::Mul(hn::DupOdd(y), pair(gain, -gain)));
        hn::StoreU(hn::MulAdd(x, hn::Mul(hn::DupEven(y), hn::Set(whole, gain)), crossed),
                   whole,
                   reinterpret_cast<float*>(out + i));
    }
    for (; i < a.size(); ++i)
        out[i] = gain * a[i] * std::conj(b[i]);
}

//! The rotation is a short table times a phasor that is stepped in double precision.
void mix(const cfloat* in, std::size_t count, cfloat dc, cfloat start, double step, cfloat* out)
{
    constexpr std::size_t stretch = 32;
    const auto times = [](auto a, auto b) {
        return decltype(a)(a.real() * b.real() - a.imag() * b.imag(),
                           a.real() * b.imag() + a.imag() * b.real());
    };
    std::complex<double> leap = std::polar(1.0, 2 * pi * step);
    std::array<cfloat, stretch> table;
    std::array<cfloat, stretch> turned; // the table times j
    table[0] = 1;
#pragma GCC unroll 5
    for (std::size_t filled = 1; filled < stretch; filled *= 2, leap = times(leap, leap))
        for (std::size_t k = 0; k < filled; ++k)
            table[filled + k] = times(table[k], cfloat(leap));
    for (std::size_t k = 0; k < stretch; ++k)
        turned[k] = { -table[k].imag(), table[k].real() };
    const auto offset = pair(dc.real(), dc.imag());
    std::complex<double> rotation = start;
    std::size_t i = 0;
    for (; i + stretch <= count; i += stretch, rotation = times(rotation, leap)) {
        const auto re = hn::Set(whole, static_cast<float>(rotation.real()));
        const auto im = hn::Set(whole, static_cast<float>(rotation.imag()));
        for (std::size_t k = 0; k < stretch; k += lanes / 2) {
            const auto x = hn::Sub(load(in + i + k), offset);
            const auto w = hn::MulAdd(load(&table[k]), re, hn::Mul(load(&turned[k]), im));
            const auto jw = hn::NegMulAdd(load(&table[k]), im, hn::Mul(load(&turned[k]), re));
            hn::StoreU(hn::MulAdd(hn::DupEven(x), w, hn::Mul(hn::DupOdd(x), jw)),
                       whole,
                       reinterpret_cast<float*>(out + i + k));
        }
    }
    for (std::size_t k = 0; i + k < count; ++k)
        out[i + k] = (in[i + k] - dc) * cfloat(rotation) * table[k];
}
#endif

void blend(const float* a, std::size_t count, float wa, const float* b, float wb, float* out)
{
    for_vectors(count, [&](auto d, std::size_t i) HWY_ATTR {
        const auto second = hn::Mul(hn::LoadU(d, b + i), hn::Set(d, wb));
        hn::StoreU(hn::MulAdd(hn::LoadU(d, a + i), hn::Set(d, wa), second), d, out + i);
    });
}

//! Real taps act on real and imaginary parts alike, so the samples need no shuffling.
void add_filtered(const cfloat* in, span<const float> taps, cfloat factor, span<cfloat> out)
{
    constexpr std::size_t stretch = 32; // enough independent sums to hide the adder's latency
    constexpr std::size_t vectors = 2 * stretch / lanes;
    std::size_t n = 0;
    for (; n + stretch <= out.size(); n += stretch) {
        vector_array<vectors> sums;
        for (auto& v : sums)
            v = hn::Zero(whole);
        const auto* x = reinterpret_cast<const float*>(in + n);
        for (const float tap : taps) {
            for (std::size_t v = 0; v < vectors; ++v)
                sums[v] = hn::MulAdd(hn::LoadU(whole, x + v * lanes), hn::Set(whole, tap), sums[v]);
            x += 2;
        }
        std::array<cfloat, stretch> filtered;
        for (std::size_t v = 0; v < vectors; ++v)
            hn::StoreU(sums[v], whole, reinterpret_cast<float*>(filtered.data()) + v * lanes);
        for (std::size_t k = 0; k < stretch; ++k)
            out[n + k] += factor * filtered[k];
    }
    for (; n < out.size(); ++n) {
        cfloat filtered = 0;
        for (std::size_t k = 0; k < taps.size(); ++k)
            filtered += taps[k] * in[n + k];
        out[n] += factor * filtered;
    }
}

void resample(
    const cfloat* in, const polyphase_filter& filter, double start, double step, span<cfloat> out)
{
    constexpr hn::CappedTag<float, 8> d;
    constexpr double unit = 0x1p32;
    const std::size_t width = 2 * filter.taps;
    const auto stride = static_cast<std::uint64_t>(std::llround(step * unit));
    auto place = static_cast<std::uint64_t>(std::llround(start * unit));
    for (cfloat& result : out) {
        const auto* const x = reinterpret_cast<const float*>(in + (place >> 32U));
        const float* const taps =
            &filter.table[((place & 0xFFFFFFFFU) * filter.phases >> 32U) * width];
        vector_array_of<decltype(d), 8 / hn::MaxLanes(d)> sums;
        for (auto& sum : sums)
            sum = hn::Zero(d);
        for (std::size_t k = 0; k < width; k += 8)
            for (std::size_t v = 0; v < 8 / hn::MaxLanes(d); ++v)
                sums[v] = hn::MulAdd(hn::LoadU(d, x + k + v * hn::MaxLanes(d)),
                                     hn::LoadU(d, taps + k + v * hn::MaxLanes(d)),
                                     sums[v]);
        std::array<float, 8> parts;
        for (std::size_t v = 0; v < 8 / hn::MaxLanes(d); ++v)
            hn::StoreU(sums[v], d, &parts[v * hn::MaxLanes(d)]);
        result = { (parts[0] + parts[4]) + (parts[2] + parts[6]),
                   (parts[1] + parts[5]) + (parts[3] + parts[7]) };
        place += stride;
    }
}

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::aerocpm {

HWY_EXPORT(sanitise);
HWY_EXPORT(sum);
HWY_EXPORT(sum_of_magnitudes);
HWY_EXPORT(sum_of_squares);
HWY_EXPORT(peak_power);
HWY_EXPORT(standardise);
HWY_EXPORT(multiply_conjugate);
HWY_EXPORT(quantise);
HWY_EXPORT(transform_vectors);
HWY_EXPORT(mix);
HWY_EXPORT(blend);
HWY_EXPORT(add_filtered);
HWY_EXPORT(resample);

void resample(
    const cfloat* in, const polyphase_filter& filter, double start, double step, span<cfloat> out)
{
    HWY_DYNAMIC_DISPATCH(resample)(in, filter, start, step, out);
}

void sanitise(span<const cfloat> in, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(sanitise)
    (as_floats(in).data(), 2 * in.size(), reinterpret_cast<float*>(out));
}

float mean_magnitude(span<const float> x)
{
    const cfloat halves = HWY_DYNAMIC_DISPATCH(sum_of_magnitudes)(x.data(), x.size());
    return x.empty() ? 0 : (halves.real() + halves.imag()) / static_cast<float>(x.size());
}

cfloat sum(span<const cfloat> x)
{
    return HWY_DYNAMIC_DISPATCH(sum)(as_floats(x).data(), 2 * x.size());
}

float energy(span<const cfloat> x)
{
    const cfloat halves = HWY_DYNAMIC_DISPATCH(sum_of_squares)(as_floats(x).data(), 2 * x.size());
    return halves.real() + halves.imag();
}

float peak_power(span<const cfloat> x)
{
    return HWY_DYNAMIC_DISPATCH(peak_power)(as_floats(x).data(), x.size());
}

void standardise(span<const cfloat> in, std::size_t group, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(standardise)(in, group, out);
}

void multiply_conjugate(span<const cfloat> a, const cfloat* b, float gain, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(multiply_conjugate)(a, b, gain, out);
}

void quantise(span<const float> x, float scale, float limit, span<std::int16_t> out)
{
    HWY_DYNAMIC_DISPATCH(quantise)(x.data(), x.size(), scale, limit, out.data());
}

span<const float>
limit_lengths(span<const float> x, std::size_t dimensions, float limit, std::vector<float>& scratch)
{
    const float largest_pair = HWY_DYNAMIC_DISPATCH(peak_power)(x.data(), x.size() / 2);
    if (dimensions % 2 == 0 && largest_pair * static_cast<float>(dimensions) < 2 * limit * limit)
        return x;
    scratch.assign(x.begin(), x.end());
    float* const out = scratch.data();
    for (float* v = out; v != out + x.size(); v += dimensions) {
        const float squared = std::inner_product(v, v + dimensions, v, 0.0F);
        if (squared > limit * limit)
            std::transform(v, v + dimensions, v, [gain = limit / std::sqrt(squared)](float value) {
                return gain * value;
            });
    }
    return scratch;
}

void transform_vectors(
    span<const float> x, std::size_t inputs, const float* matrix, std::size_t outputs, float* out)
{
    HWY_DYNAMIC_DISPATCH(transform_vectors)(x, inputs, matrix, outputs, out);
}

void mix(span<const cfloat> in, cfloat dc, cfloat start, double turns_per_item, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(mix)(in.data(), in.size(), dc, start, turns_per_item, out);
}

void blend(span<const cfloat> a, float weight_a, const cfloat* b, float weight_b, cfloat* out)
{
    const auto* second = reinterpret_cast<const float*>(b);
    auto* result = reinterpret_cast<float*>(out);
    HWY_DYNAMIC_DISPATCH(blend)
    (as_floats(a).data(), 2 * a.size(), weight_a, second, weight_b, result);
}

void add_filtered(const cfloat* in, span<const float> taps, cfloat factor, span<cfloat> out)
{
    HWY_DYNAMIC_DISPATCH(add_filtered)(in, taps, factor, out);
}

} // namespace gr::aerocpm
#endif
