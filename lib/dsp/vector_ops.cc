// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/vector_ops.h"

#include <algorithm>
#include <array>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/vector_ops.cc"
#include <hwy/foreach_target.h>

#include "dsp/float_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

//! fold() accumulates this many partial sums. The number is the same on every instruction set, so
//! that all round alike, and is even, so that real and imaginary parts stay apart.
constexpr std::size_t fold_width = 32;

template <typename F>
HWY_INLINE cfloat fold(const float* x, std::size_t count, const F& add)
{
    constexpr std::size_t vectors = fold_width / lanes;
    vector_array<vectors> partial;
    for (auto& v : partial)
        v = hn::Zero(whole);
    const auto take = [&](const float* values) HWY_ATTR {
#pragma GCC unroll 8
        for (std::size_t v = 0; v < vectors; ++v)
            partial[v] = add(partial[v], hn::LoadU(whole, values + v * lanes));
    };
    std::size_t i = 0;
    for (; i + fold_width <= count; i += fold_width)
        take(x + i);
    if (i < count) {
        std::array<float, fold_width> rest{};
        std::copy(x + i, x + count, rest.begin());
        take(rest.data());
    }

    constexpr std::size_t left = std::max<std::size_t>(lanes, 2);
#pragma GCC unroll 4
    for (std::size_t width = vectors / 2; width * lanes >= left; width /= 2)
        for (std::size_t v = 0; v < width; ++v)
            partial[v] = hn::Add(partial[v], partial[v + width]);
    std::array<float, left> sums;
    for (std::size_t v = 0; v < left / lanes; ++v)
        hn::StoreU(partial[v], whole, &sums[v * lanes]);
#pragma GCC unroll 3
    for (std::size_t width = left / 2; width >= 2; width /= 2)
        for (std::size_t k = 0; k < width; ++k)
            sums[k] += sums[k + width];
    return { sums[0], sums[1] };
}

cfloat sum(const float* x, std::size_t count)
{
    return fold(x, count, [](auto s, auto v) HWY_ATTR { return hn::Add(s, v); });
}

cfloat sum_of_magnitudes(const float* x, std::size_t count)
{
    return fold(x, count, [](auto s, auto v) HWY_ATTR { return hn::Add(s, hn::Abs(v)); });
}

cfloat sum_of_squares(const float* x, std::size_t count)
{
    return fold(x, count, [](auto s, auto v) HWY_ATTR { return hn::MulAdd(v, v, s); });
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

float energy_of_sums(const float* x, std::size_t count)
{
    float total = 0;
#pragma omp simd reduction(+ : total) simdlen(32)
    for (std::size_t i = 0; i < count; ++i)
        total += (x[i] + x[i + 2]) * (x[i] + x[i + 2]);
    return total;
}

cfloat correlate(span<const cfloat> a, const cfloat* b)
{
    std::size_t i = 0;
    cfloat total = 0;
#if HWY_TARGET != HWY_SCALAR
    auto along = hn::Zero(whole);
    auto across = along;
    for (; i + lanes / 2 <= a.size(); i += lanes / 2) {
        along = hn::MulAdd(load(&a[i]), load(b + i), along);
        across = hn::MulAdd(load(&a[i]), hn::Reverse2(whole, load(b + i)), across);
    }
    total = { hn::GetLane(hn::SumOfLanes(whole, along)),
              hn::GetLane(hn::SumOfLanes(whole, hn::Mul(across, pair(-1, 1)))) };
#endif
    for (; i < a.size(); ++i)
        total += a[i] * std::conj(b[i]);
    return total;
}

void average_powers(const float* x, std::size_t count, float kept, float taken, float* powers)
{
    for_vectors(count, [&](auto d, std::size_t i) HWY_ATTR {
        auto re = hn::Zero(d);
        auto im = re;
        hn::LoadInterleaved2(d, x + 2 * i, re, im);
        const auto power = hn::MulAdd(re, re, hn::Mul(im, im));
        const auto old = hn::Mul(hn::LoadU(d, powers + i), hn::Set(d, kept));
        hn::StoreU(hn::MulAdd(power, hn::Set(d, taken), old), d, powers + i);
    });
}

void weigh(const float* x, span<const float> weights, float* out)
{
    const float* const w = weights.data();
#pragma omp simd
    for (std::size_t n = 0; n < weights.size(); ++n) {
        out[2 * n] = x[2 * n] * w[n];
        out[2 * n + 1] = x[2 * n + 1] * w[n];
    }
}

void weigh_fours(const float* x, span<const float> weights, float offset, float slope, float* out)
{
    constexpr hn::CappedTag<float, 8> d;
    for (const float weight : weights) {
        const auto factor = hn::Set(d, offset + slope * weight);
        for (std::size_t i = 0; i < 8; i += hn::Lanes(d), x += hn::Lanes(d), out += hn::Lanes(d))
            hn::StoreU(hn::Mul(hn::LoadU(d, x), factor), d, out);
    }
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
        const hn::Rebind<std::int16_t, decltype(d)> shorts;
        const auto scaled = hn::Mul(hn::LoadU(d, x + i), hn::Set(d, scale));
        const auto number = hn::IfThenElseZero(hn::Eq(scaled, scaled), scaled);
        const auto held = hn::Min(hn::Max(number, hn::Set(d, -limit)), hn::Set(d, limit));
        // Adding 1.5 * 2^23 leaves the rounded value in the mantissa's low bits.
        const hn::RebindToSigned<decltype(d)> wide;
        const auto magic = hn::Set(d, 0x1.8p23F);
        const auto rounded =
            hn::Sub(hn::BitCast(wide, hn::Add(held, magic)), hn::BitCast(wide, magic));
        hn::StoreU(hn::DemoteTo(shorts, rounded), shorts, out + i);
    });
}

void multiply_conjugate(span<const cfloat> a, const cfloat* b, float gain, cfloat* out)
{
    std::size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; i + lanes / 2 <= a.size(); i += lanes / 2) {
        const auto x = load(&a[i]);
        const auto y = load(b + i);
        const auto crossed =
            hn::Mul(hn::Reverse2(whole, x), hn::Mul(hn::DupOdd(y), pair(gain, -gain)));
        store(hn::MulAdd(x, hn::Mul(hn::DupEven(y), hn::Set(whole, gain)), crossed), out + i);
    }
#endif
    for (; i < a.size(); ++i)
        out[i] = gain * a[i] * std::conj(b[i]);
}

#if HWY_TARGET == HWY_SCALAR
void mix(const cfloat* in, std::size_t count, cfloat dc, cfloat start, double step, cfloat* out)
{
    std::complex<double> rotation = start;
    const std::complex<double> turn = std::polar(1.0, 2 * pi * step);
    for (std::size_t i = 0; i < count; ++i, rotation *= turn)
        out[i] = (in[i] - dc) * cfloat(rotation);
}
#else
//! The rotation is a short table times a phasor that is stepped in double precision.
void mix(const cfloat* in, std::size_t count, cfloat dc, cfloat start, double step, cfloat* out)
{
    constexpr std::size_t chunk = 32;
    const auto times = [](auto a, auto b) {
        return decltype(a)(a.real() * b.real() - a.imag() * b.imag(),
                           a.real() * b.imag() + a.imag() * b.real());
    };
    std::complex<double> leap = std::polar(1.0, 2 * pi * step);
    constexpr std::size_t width = lanes / 2;
    std::array<float, 2 * chunk> values; // An array of cfloat would be zeroed first.
    auto* const table = reinterpret_cast<cfloat*>(values.data());
    table[0] = 1;
    std::size_t filled = 1;
#pragma GCC unroll 3
    for (; filled < width; filled *= 2, leap = times(leap, leap))
        for (std::size_t k = 0; k < filled; ++k)
            table[filled + k] = times(table[k], cfloat(leap));
#pragma GCC unroll 4
    for (; filled < chunk; filled *= 2, leap = times(leap, leap))
        for (std::size_t k = 0; k < filled; k += width)
            store(rotate(load(&table[k]), cfloat(leap)), &table[filled + k]);
    const auto offset = pair(dc.real(), dc.imag());
    std::complex<double> rotation = start;
    std::size_t i = 0;
    for (; i + chunk <= count; i += chunk, rotation = times(rotation, leap)) {
        const cfloat common(rotation);
#pragma GCC unroll 8
        for (std::size_t k = 0; k < chunk; k += width)
            store(product(rotate(hn::Sub(load(in + i + k), offset), common), load(&table[k])),
                  out + i + k);
    }
    for (std::size_t k = 0; i + k < count; ++k)
        out[i + k] = (in[i + k] - dc) * cfloat(rotation) * table[k];
}
#endif

//! Outputs k and size - k share their terms, because their twiddles are conjugates.
void combine_mirrored(const cfloat* x, span<const cfloat> twiddles, float gain, cfloat* out)
{
    const std::size_t size = 2 * twiddles.size();
    std::size_t k = 0;
#if HWY_TARGET != HWY_SCALAR
    const auto mirror = [](complex_vector v) HWY_ATTR {
        return hn::Xor(hn::Reverse2(whole, hn::Reverse(whole, v)), pair(0, -0.0F));
    };
    for (; 2 * k + lanes <= size; k += lanes / 2) {
        const std::size_t opposite = size - k + 1 - lanes / 2;
        const auto own = hn::Mul(load(x + k), hn::Set(whole, gain));
        const auto y = hn::Mul(mirror(load(x + opposite)), hn::Set(whole, gain));
        const auto turned = product(hn::Sub(own, y), load(&twiddles[k]));
        store(hn::Add(hn::Add(own, y), turned), out + k);
        store(mirror(hn::Sub(hn::Add(own, y), turned)), out + opposite);
    }
#endif
    for (; 2 * k < size; ++k) {
        const cfloat y = std::conj(x[size - k]);
        const cfloat turned = twiddles[k] * (x[k] - y);
        out[k] = gain * (x[k] + y + turned);
        out[size - k] = gain * std::conj(x[k] + y - turned);
    }
    out[size / 2] = 2 * gain * std::conj(x[size / 2]);
}

void blend(const float* a, std::size_t count, float wa, const float* b, float wb, float* out)
{
    for_vectors(count, [&](auto d, std::size_t i) HWY_ATTR {
        const auto second = hn::Mul(hn::LoadU(d, b + i), hn::Set(d, wb));
        hn::StoreU(hn::MulAdd(hn::LoadU(d, a + i), hn::Set(d, wa), second), d, out + i);
    });
}

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::aerocpm {

HWY_EXPORT(sum);
HWY_EXPORT(sum_of_magnitudes);
HWY_EXPORT(sum_of_squares);
HWY_EXPORT(peak_power);
HWY_EXPORT(energy_of_sums);
HWY_EXPORT(correlate);
HWY_EXPORT(average_powers);
HWY_EXPORT(weigh);
HWY_EXPORT(weigh_fours);
HWY_EXPORT(standardise);
HWY_EXPORT(multiply_conjugate);
HWY_EXPORT(combine_mirrored);
HWY_EXPORT(quantise);
HWY_EXPORT(mix);
HWY_EXPORT(blend);

float mean_magnitude(span<const float> x)
{
    const cfloat halves = HWY_DYNAMIC_DISPATCH(sum_of_magnitudes)(x.data(), x.size());
    return x.empty() ? 0 : (halves.real() + halves.imag()) / static_cast<float>(x.size());
}

cfloat sum(span<const cfloat> x)
{
    return HWY_DYNAMIC_DISPATCH(sum)(iq_values(x.data()), 2 * x.size());
}

float energy(span<const cfloat> x)
{
    const cfloat halves = HWY_DYNAMIC_DISPATCH(sum_of_squares)(iq_values(x.data()), 2 * x.size());
    return halves.real() + halves.imag();
}

float energy_of_sums(span<const cfloat> x)
{
    return x.empty()
               ? 0
               : HWY_DYNAMIC_DISPATCH(energy_of_sums)(iq_values(x.data()), 2 * (x.size() - 1));
}

cfloat correlate(span<const cfloat> a, const cfloat* b)
{
    return HWY_DYNAMIC_DISPATCH(correlate)(a, b);
}

void average_powers(span<const cfloat> x, float kept, float taken, float* powers)
{
    HWY_DYNAMIC_DISPATCH(average_powers)(iq_values(x.data()), x.size(), kept, taken, powers);
}

void weigh(const cfloat* x, span<const float> weights, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(weigh)(iq_values(x), weights, iq_values(out));
}

void weigh_fours(const cfloat* x, span<const float> weights, float offset, float slope, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(weigh_fours)(iq_values(x), weights, offset, slope, iq_values(out));
}

float peak_power(span<const cfloat> x)
{
    return HWY_DYNAMIC_DISPATCH(peak_power)(iq_values(x.data()), x.size());
}

void standardise(span<const cfloat> in, std::size_t group, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(standardise)(in, group, out);
}

void multiply_conjugate(span<const cfloat> a, const cfloat* b, float gain, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(multiply_conjugate)(a, b, gain, out);
}

void combine_mirrored(const cfloat* x, span<const cfloat> twiddles, float gain, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(combine_mirrored)(x, twiddles, gain, out);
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

void mix(span<const cfloat> in, cfloat dc, cfloat start, double turns_per_item, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(mix)(in.data(), in.size(), dc, start, turns_per_item, out);
}

void blend(span<const cfloat> a, float weight_a, const cfloat* b, float weight_b, cfloat* out)
{
    HWY_DYNAMIC_DISPATCH(blend)
    (iq_values(a.data()), 2 * a.size(), weight_a, iq_values(b), weight_b, iq_values(out));
}

} // namespace gr::aerocpm
#endif
