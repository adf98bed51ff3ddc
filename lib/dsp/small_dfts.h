// SPDX-License-Identifier: GPL-3.0-or-later
//
// The FFT's butterflies, with a transform in each vector lane.
//
// Only vector_fft.cc includes this file, after float_lanes.h and once for each instruction set.
#include "dsp/split_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

HWY_INLINE split operator+(split a, split b)
{
    return { hn::Add(a.re, b.re), hn::Add(a.im, b.im) };
}
HWY_INLINE split operator-(split a, split b)
{
    return { hn::Sub(a.re, b.re), hn::Sub(a.im, b.im) };
}
HWY_INLINE split operator*(split a, split b)
{
    return { hn::NegMulAdd(a.im, b.im, hn::Mul(a.re, b.re)),
             hn::MulAdd(a.im, b.re, hn::Mul(a.re, b.im)) };
}
HWY_INLINE split operator*(split a, const cfloat& b)
{
    return a * split{ hn::Set(narrow, b.real()), hn::Set(narrow, b.imag()) };
}
//! Returns a + factor b.
HWY_INLINE split add_scaled(split a, float factor, split b)
{
    return { hn::MulAdd(b.re, hn::Set(narrow, factor), a.re),
             hn::MulAdd(b.im, hn::Set(narrow, factor), a.im) };
}

template <bool Inverse>
struct butterfly {
    static HWY_INLINE void pair(split& a, split& b)
    {
        const split difference = a - b;
        a = a + b;
        b = difference;
    }
    //! a and b become a + t and a - t, where t is b times -j, or +j for the inverse.
    static HWY_INLINE void cross(split& a, split& b)
    {
        const split ahead{ hn::Sub(a.re, b.im), hn::Add(a.im, b.re) };
        const split behind{ hn::Add(a.re, b.im), hn::Sub(a.im, b.re) };
        a = Inverse ? ahead : behind;
        b = Inverse ? behind : ahead;
    }
    //! As cross(a, b), with t multiplied by `size`.
    static HWY_INLINE void cross(split& a, split& b, float size)
    {
        const vec factor = hn::Set(narrow, Inverse ? -size : size);
        const split t = b;
        b = { hn::NegMulAdd(t.im, factor, a.re), hn::MulAdd(t.re, factor, a.im) };
        a = { hn::MulAdd(t.im, factor, a.re), hn::NegMulAdd(t.re, factor, a.im) };
    }
    static HWY_INLINE void pair(split& a, split& b, float size)
    {
        const vec factor = hn::Set(narrow, size);
        const split t = b;
        b = { hn::NegMulAdd(t.re, factor, a.re), hn::NegMulAdd(t.im, factor, a.im) };
        a = add_scaled(a, size, t);
    }

    //! A DFT of `Radix` points. Calls in(j) for each input and out(k, value) for each output, in an
    //! order that needs few registers. All inputs are read before the first output is written.
    template <std::size_t Radix, typename In, typename Out>
    static HWY_INLINE void dft(const In& in, const Out& out)
    {
        splits<Radix> x;
        const auto take = [&](std::size_t i, std::size_t j) HWY_ATTR {
            x[i] = in(i);
            x[j] = in(j);
            pair(x[i], x[j]);
        };
        const auto give = [&](std::size_t i, std::size_t k, std::size_t j, std::size_t l) HWY_ATTR {
            out(k, x[i]);
            out(l, x[j]);
        };
        if constexpr (Radix == 3) {
            take(1, 2);
            x[0] = in(0);
            out(0, x[0] + x[1]);
            x[1] = add_scaled(x[0], -0.5F, x[1]);
            cross(x[1], x[2], 0.8660254F);
            give(1, 1, 2, 2);
        } else if constexpr (Radix == 4) {
            take(0, 2);
            take(1, 3);
            pair(x[0], x[1]);
            give(0, 0, 1, 2);
            cross(x[2], x[3]);
            give(2, 1, 3, 3);
        } else if constexpr (Radix == 5) {
            constexpr float ratio = 0.61803399F; // sin(36 degrees) / sin(72 degrees)
            take(1, 4);
            take(2, 3);
            pair(x[1], x[2]);
            x[0] = in(0);
            out(0, x[0] + x[1]);
            x[1] = add_scaled(x[0], -0.25F, x[1]);
            pair(x[1], x[2], 0.55901699F);
            const split across = add_scaled(x[4], ratio, x[3]);
            x[4] = add_scaled(x[3], -ratio, x[4]);
            cross(x[2], x[4], -0.95105652F);
            give(2, 2, 4, 3);
            x[3] = across;
            cross(x[1], x[3], 0.95105652F);
            give(1, 1, 3, 4);
        } else {
            constexpr float root = 0.70710678F;
            take(0, 4);
            take(2, 6);
            pair(x[0], x[2]);
            cross(x[4], x[6]);
            take(1, 5);
            take(3, 7);
            pair(x[1], x[3]);
            pair(x[0], x[1]);
            give(0, 0, 1, 4);
            cross(x[2], x[3]);
            give(2, 2, 3, 6);
            cross(x[5], x[7]);
            x[5] = eighth(x[5]);
            pair(x[4], x[5], root);
            give(4, 1, 5, 5);
            x[7] = eighth(x[7]);
            cross(x[6], x[7], root);
            give(6, 3, 7, 7);
        }
    }

    //! Multiplies x by 1 - j, or by 1 + j for the inverse.
    static HWY_INLINE split eighth(split x)
    {
        if constexpr (Inverse)
            return { hn::Sub(x.re, x.im), hn::Add(x.im, x.re) };
        return { hn::Add(x.re, x.im), hn::Sub(x.im, x.re) };
    }
};

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
