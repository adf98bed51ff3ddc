// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/phase_ops.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/phase_ops.cc"
#include <hwy/foreach_target.h>

#include "dsp/float_lanes.h"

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

//! Evaluates N vectors together, so that their dependency chains overlap in the pipeline.
template <std::size_t N, typename D>
HWY_INLINE void
cosine_and_sine(D d, const float* radians, float gain, hn::Vec<D>* cosine, hn::Vec<D>* sine)
{
    // These are polynomials in the square of the angle in turns, highest power first.
    constexpr std::array<float, 6> even{ -21.069064F, 58.789213F,  -85.271333F,
                                         64.928629F,  -19.738979F, 0.9999992F };
    constexpr std::array<float, 6> odd{ -12.268373F, 41.203439F,  -76.579619F,
                                        81.596132F,  -41.341419F, 6.2831828F };
    vector_array_of<D, N> x;
    vector_array_of<D, N> xx;
#pragma GCC unroll 4
    for (std::size_t k = 0; k < N; ++k) {
        const auto turns =
            hn::Mul(hn::LoadU(d, radians + k * hn::MaxLanes(d)), hn::Set(d, 0.5F / pi_f));
        x[k] = hn::Sub(turns, hn::Round(turns));
        xx[k] = hn::Mul(x[k], x[k]);
        cosine[k] = hn::Set(d, gain * even[0]);
        sine[k] = hn::Set(d, gain * odd[0]);
    }
#pragma GCC unroll 5
    for (std::size_t p = 1; p < even.size(); ++p)
#pragma GCC unroll 4
        for (std::size_t k = 0; k < N; ++k) {
            cosine[k] = hn::MulAdd(cosine[k], xx[k], hn::Set(d, gain * even[p]));
            sine[k] = hn::MulAdd(sine[k], xx[k], hn::Set(d, gain * odd[p]));
        }
#pragma GCC unroll 4
    for (std::size_t k = 0; k < N; ++k)
        sine[k] = hn::Mul(sine[k], x[k]);
}

template <std::size_t N, typename D>
HWY_INLINE void store_phasors(D d, const float* radians, float gain, float* out)
{
    vector_array_of<D, N> cosine;
    vector_array_of<D, N> sine;
    cosine_and_sine<N>(d, radians, gain, cosine, sine);
#pragma GCC unroll 4
    for (std::size_t k = 0; k < N; ++k)
        hn::StoreInterleaved2(cosine[k], sine[k], d, out + 2 * k * hn::MaxLanes(d));
}

void unit_phasors(const float* radians, std::size_t count, float gain, float* out)
{
    constexpr std::size_t batch = 3;
    std::size_t done = 0;
    for (; done + batch * lanes <= count; done += batch * lanes)
        store_phasors<batch>(whole, radians + done, gain, out + 2 * done);
    for_vectors(count - done, [&](auto d, std::size_t i) HWY_ATTR {
        store_phasors<1>(d, radians + done + i, gain, out + 2 * (done + i));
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

cfloat derotate(const float* x, std::size_t count, const float* radians, float* across)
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
        cosine_and_sine<1>(whole, radians + i, 1, &cosine, &sine);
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
HWY_EXPORT(derotate);

void unit_phasors(span<const float> radians, cfloat* out, float gain)
{
    HWY_DYNAMIC_DISPATCH(unit_phasors)(radians.data(), radians.size(), gain, iq_values(out));
}

void angles(span<const cfloat> x, float* out)
{
    HWY_DYNAMIC_DISPATCH(angles)(iq_values(x.data()), x.size(), out);
}

cfloat derotate(span<const cfloat> x, const float* radians, float* across)
{
    return HWY_DYNAMIC_DISPATCH(derotate)(iq_values(x.data()), x.size(), radians, across);
}

} // namespace gr::aerocpm
#endif
