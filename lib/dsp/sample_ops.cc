// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sample_ops.h"

#include <array>
#include <cstdint>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/sample_ops.cc"
#include <hwy/foreach_target.h>

#include "dsp/float_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

template <typename D>
HWY_INLINE hn::Vec<D> sane(D d, hn::Vec<D> x)
{
    // Float magnitudes keep their order as integers, with NaN above them all. The offset makes
    // values above `most` wrap to negative, so that one comparison tests both limits.
    constexpr std::int32_t least = 0x2B8CBCCD, most = 0x4E6E6B27; // 1e-12 and 1e9
    const hn::RebindToSigned<D> bits;
    const auto moved = hn::Add(hn::BitCast(bits, hn::Abs(x)), hn::Set(bits, INT32_MAX - most));
    return hn::IfThenElseZero(
        hn::RebindMask(d, hn::Gt(moved, hn::Set(bits, INT32_MAX - most + least - 1))), x);
}

//! Loads a vector of I and Q values as sanitised floats.
template <typename D, typename T>
HWY_INLINE hn::Vec<D> load_values(D d, const T* in)
{
    if constexpr (std::is_floating_point_v<T>) {
        return sane(d, hn::LoadU(d, in));
    } else {
        constexpr float step = 1.0F / (1U << (8 * sizeof(T) - 1));
        const auto levels =
            hn::PromoteTo(hn::RebindToSigned<D>(), hn::LoadU(hn::Rebind<T, D>(), in));
        const auto x = hn::Mul(hn::ConvertTo(d, levels), hn::Set(d, step));
        return std::is_unsigned_v<T> ? hn::Sub(x, hn::Set(d, 1 - step / 2)) : x;
    }
}

//! Calls `body` with `raw` as a pointer to the format's I and Q values.
template <typename F>
HWY_INLINE void with_values(const void* raw, sample_format format, const F& body)
{
    switch (format) {
    case sample_format::cf32:
        return body(static_cast<const float*>(raw));
    case sample_format::cs16:
        return body(static_cast<const std::int16_t*>(raw));
    case sample_format::cs8:
        return body(static_cast<const std::int8_t*>(raw));
    case sample_format::cu8:
        return body(static_cast<const std::uint8_t*>(raw));
    }
}

void sanitise(const void* raw, sample_format format, std::size_t count, float* out)
{
    with_values(raw, format, [=](const auto* in) HWY_ATTR {
        for_vectors(count, [=](auto d, std::size_t i) HWY_ATTR {
            hn::StoreU(load_values(d, in + i), d, out + i);
        });
    });
}

//! Sums the squares of each group. `values_at(i)` loads a vector from float i on. Four groups share
//! each horizontal addition.
template <typename Count, typename F>
HWY_INLINE void sum_squares(Count group, span<float> out, const F& values_at)
{
    const auto squares_of = [&](std::size_t g) HWY_ATTR {
        auto squares = hn::Zero(narrow);
        const std::size_t count = 2 * group;
#pragma GCC unroll 8
        for (std::size_t i = 0; i < count; i += narrow_lanes) {
            const auto x = values_at(count * g + i);
            squares = hn::MulAdd(x, x, squares);
        }
        return squares;
    };
#if HWY_TARGET == HWY_SCALAR
    for (std::size_t g = 0; g < out.size(); ++g)
        out[g] = hn::GetLane(squares_of(g));
#else
    const auto fold = [](auto a, auto b) HWY_ATTR {
        return hn::Add(hn::InterleaveLower(narrow, a, b), hn::InterleaveUpper(narrow, a, b));
    };
    constexpr hn::CappedTag<float, 4> four;
    const auto store_sums = [&](const auto& of, float* sums) HWY_ATTR {
        const auto first = of(0);
        const auto second = of(1);
        const auto third = of(2);
        std::array<float, 8> halves{};
        hn::StoreU(fold(fold(first, third), fold(second, of(3))), narrow, halves.data());
        hn::StoreU(
            hn::Add(hn::LoadU(four, halves.data()), hn::LoadU(four, &halves[4])), four, sums);
    };
    std::size_t g = 0;
    for (; g + 4 <= out.size(); g += 4)
        store_sums([&](std::size_t k) HWY_ATTR { return squares_of(g + k); }, &out[g]);
    for (std::array<float, 4> sums{}; g < out.size(); out[g++] = sums[0])
        store_sums([&, squares = squares_of(g)](std::size_t /*k*/) HWY_ATTR { return squares; },
                   sums.data());
#endif
}

constexpr std::integral_constant<std::size_t, energy_group> usual_group;

void group_energies(const float* x, std::size_t group, span<float> out)
{
    const auto values_at = [x](std::size_t i) HWY_ATTR { return hn::LoadU(narrow, x + i); };
    if (group == energy_group)
        sum_squares(usual_group, out, values_at);
    else
        sum_squares(group, out, values_at);
}

void take_in(const void* raw, sample_format format, float* out, span<float> energies)
{
    with_values(raw, format, [=](const auto* in) HWY_ATTR {
        sum_squares(usual_group, energies, [in, out](std::size_t i) HWY_ATTR {
            const auto x = load_values(narrow, in + i);
            hn::StoreU(x, narrow, out + i);
            return x;
        });
    });
}

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::aerocpm {

HWY_EXPORT(sanitise);
HWY_EXPORT(group_energies);
HWY_EXPORT(take_in);

void sanitise(span<const cfloat> in, cfloat* out)
{
    sanitise(in.data(), sample_format::cf32, { out, in.size() });
}

void sanitise(const void* raw, sample_format format, span<cfloat> out)
{
    HWY_DYNAMIC_DISPATCH(sanitise)(raw, format, 2 * out.size(), iq_values(out.data()));
}

void group_energies(const cfloat* x, std::size_t group, span<float> out)
{
    HWY_DYNAMIC_DISPATCH(group_energies)(iq_values(x), group, out);
}

void take_in(const void* raw, sample_format format, span<cfloat> out, float* energies)
{
    HWY_DYNAMIC_DISPATCH(take_in)
    (raw, format, iq_values(out.data()), { energies, out.size() / energy_group });
}

} // namespace gr::aerocpm
#endif
