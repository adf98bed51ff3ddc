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
void multiply_conjugate(span<const cfloat> a, const cfloat* b, float gain, cfloat* out)
{
    std::size_t i = 0;
    for (; i + lanes / 2 <= a.size(); i += lanes / 2) {
        const auto x = load(&a[i]);
        const auto y = load(b + i);
        const auto crossed =
            hn::Mul(hn::Reverse2(whole, x), hn::Mul(hn::DupOdd(y), pair(gain, -gain)));
        store(hn::MulAdd(x, hn::Mul(hn::DupEven(y), hn::Set(whole, gain)), crossed), out + i);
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
    constexpr std::size_t width = lanes / 2;
    std::array<float, 2 * stretch> values; // complex numbers would be set to zero first
    auto* const table = reinterpret_cast<cfloat*>(values.data());
    table[0] = 1;
    std::size_t filled = 1;
#pragma GCC unroll 3
    for (; filled < width; filled *= 2, leap = times(leap, leap))
        for (std::size_t k = 0; k < filled; ++k)
            table[filled + k] = times(table[k], cfloat(leap));
#pragma GCC unroll 4
    for (; filled < stretch; filled *= 2, leap = times(leap, leap))
        for (std::size_t k = 0; k < filled; k += width)
            store(rotate(load(&table[k]), cfloat(leap)), &table[filled + k]);
    const auto offset = pair(dc.real(), dc.imag());
    std::complex<double> rotation = start;
    std::size_t i = 0;
    for (; i + stretch <= count; i += stretch, rotation = times(rotation, leap)) {
        const cfloat common(rotation);
#pragma GCC unroll 8
        for (std::size_t k = 0; k < stretch; k += width)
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

HWY_EXPORT(sanitise);
HWY_EXPORT(sum);
HWY_EXPORT(sum_of_magnitudes);
HWY_EXPORT(sum_of_squares);
HWY_EXPORT(peak_power);
HWY_EXPORT(standardise);
HWY_EXPORT(multiply_conjugate);
HWY_EXPORT(combine_mirrored);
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
