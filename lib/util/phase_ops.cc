// SPDX-License-Identifier: GPL-3.0-or-later
#include "util/phase_ops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "util/phase_ops.cc"
#include <hwy/foreach_target.h>

#include "util/float_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

constexpr auto pi_f = static_cast<float>(pi);

//! The coefficients go from the lowest power up.
template <typename D, typename... Rest>
HWY_INLINE hn::Vec<D> polynomial(D d, hn::Vec<D> x, float first, Rest... rest)
{
    if constexpr (sizeof...(rest) == 0)
        return hn::Set(d, first);
    else
        return hn::MulAdd(polynomial(d, x, rest...), x, hn::Set(d, first));
}

template <typename D>
HWY_INLINE void cosine_and_sine(D d, hn::Vec<D> radians, hn::Vec<D>& cosine, hn::Vec<D>& sine)
{
    const auto turns = hn::Mul(radians, hn::Set(d, 0.5F / pi_f));
    const auto x = hn::Sub(turns, hn::Round(turns));
    const auto xx = hn::Mul(x, x);
    cosine = polynomial(
        d, xx, 0.9999992F, -19.738979F, 64.928629F, -85.271333F, 58.789213F, -21.069064F);
    sine = hn::Mul(
        x,
        polynomial(
            d, xx, 6.2831828F, -41.341419F, 81.596132F, -76.579619F, 41.203439F, -12.268373F));
}

void unit_phasors(const float* radians, std::size_t count, float gain, float* out)
{
    for_vectors(count, [&](auto d, std::size_t i) HWY_ATTR {
        auto cosine = hn::Zero(d);
        auto sine = cosine;
        cosine_and_sine(d, hn::LoadU(d, radians + i), cosine, sine);
        hn::StoreInterleaved2(
            hn::Mul(cosine, hn::Set(d, gain)), hn::Mul(sine, hn::Set(d, gain)), d, out + 2 * i);
    });
}

void angles(const float* x, std::size_t count, float* out)
{
    for_vectors(count, [&](auto d, std::size_t i) HWY_ATTR {
        auto re = hn::Zero(d);
        auto im = re;
        hn::LoadInterleaved2(d, x + 2 * i, re, im);
        const auto across = hn::Abs(re);
        const auto up = hn::Abs(im);
        const auto t =
            hn::Div(hn::Min(across, up), hn::Max(hn::Max(across, up), hn::Set(d, 1e-30F)));
        auto angle = hn::Mul(t,
                             polynomial(d,
                                        hn::Mul(t, t),
                                        0.99997447F,
                                        -0.33256783F,
                                        0.19323217F,
                                        -0.11572141F,
                                        0.051941606F,
                                        -0.011462239F));
        angle = hn::IfThenElse(hn::Gt(up, across), hn::Sub(hn::Set(d, pi_f / 2), angle), angle);
        angle = hn::IfThenElse(hn::Lt(re, hn::Zero(d)), hn::Sub(hn::Set(d, pi_f), angle), angle);
        hn::StoreU(hn::CopySign(angle, im), d, out + i);
    });
}

cfloat turn_back(const float* x, std::size_t count, const float* radians, float* across)
{
    auto along_sum = hn::Zero(whole);
    auto across_sum = along_sum;
    std::size_t i = 0;
    for (; i + lanes <= count; i += lanes) {
        auto re = hn::Zero(whole);
        auto im = re;
        auto cosine = re;
        auto sine = re;
        hn::LoadInterleaved2(whole, x + 2 * i, re, im);
        cosine_and_sine(whole, hn::LoadU(whole, radians + i), cosine, sine);
        const auto error = hn::NegMulAdd(re, sine, hn::Mul(im, cosine));
        hn::StoreU(error, whole, across + i);
        along_sum = hn::Add(along_sum, hn::MulAdd(im, sine, hn::Mul(re, cosine)));
        across_sum = hn::Add(across_sum, error);
    }
    cfloat sum(hn::GetLane(hn::SumOfLanes(whole, along_sum)),
               hn::GetLane(hn::SumOfLanes(whole, across_sum)));
    for (; i < count; ++i) {
        const cfloat r = cfloat(x[2 * i], x[2 * i + 1]) * std::polar(1.0F, -radians[i]);
        across[i] = r.imag();
        sum += r;
    }
    return sum;
}

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::aerocpm {

HWY_EXPORT(unit_phasors);
HWY_EXPORT(angles);
HWY_EXPORT(turn_back);

void unit_phasors(span<const float> radians, cfloat* out, float gain)
{
    HWY_DYNAMIC_DISPATCH(unit_phasors)
    (radians.data(), radians.size(), gain, reinterpret_cast<float*>(out));
}

void angles(span<const cfloat> x, float* out)
{
    HWY_DYNAMIC_DISPATCH(angles)(reinterpret_cast<const float*>(x.data()), x.size(), out);
}

cfloat turn_back(span<const cfloat> x, const float* radians, float* across)
{
    const auto* const values = reinterpret_cast<const float*>(x.data());
    return HWY_DYNAMIC_DISPATCH(turn_back)(values, x.size(), radians, across);
}

} // namespace gr::aerocpm
#endif
