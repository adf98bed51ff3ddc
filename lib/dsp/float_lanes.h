// SPDX-License-Identifier: GPL-3.0-or-later
//
// Helpers for the float kernels. Each instruction set includes this file anew, so it has no guard.
#include "util/span.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::ScalableTag<float> whole;
constexpr hn::CappedTag<float, 1> single;
constexpr std::size_t lanes = hn::MaxLanes(whole);
//! The vector type of the kernels that are laid out for at most eight lanes.
constexpr hn::CappedTag<float, 8> narrow;
constexpr std::size_t narrow_lanes = hn::MaxLanes(narrow);

// This is a C array because, on NEON, std::array's constructor is compiled for the wrong target.
template <typename D, std::size_t N>
using vector_array_of = hn::Vec<D>[N]; // NOLINT(modernize-avoid-c-arrays)
template <std::size_t N>
using vector_array = vector_array_of<decltype(whole), N>;

//! Calls body(tag, index) on whole vectors, then on the single values left over.
template <typename F>
HWY_INLINE void for_vectors(std::size_t count, const F& body)
{
    std::size_t i = 0;
    for (; i + lanes <= count; i += lanes)
        body(whole, i);
    for (; i < count; ++i)
        body(single, i);
}

//! Transposes a square of narrow vectors: reads row i as vector_at(i), and calls put(i, column i).
template <typename In, typename Out>
HWY_INLINE void transpose_square(const In& vector_at, const Out& put)
{
#if HWY_TARGET == HWY_SCALAR
    put(0, vector_at(0));
#else
    vector_array_of<decltype(narrow), narrow_lanes> x;
#pragma GCC unroll 2
    for (std::size_t first = 0; first < narrow_lanes; first += 4) {
        const auto a = vector_at(first);
        const auto b = vector_at(first + 1);
        const auto c = vector_at(first + 2);
        const auto e = vector_at(first + 3);
        const auto ac_low = hn::InterleaveLower(narrow, a, c);
        const auto be_low = hn::InterleaveLower(narrow, b, e);
        const auto ac_high = hn::InterleaveUpper(narrow, a, c);
        const auto be_high = hn::InterleaveUpper(narrow, b, e);
        x[first] = hn::InterleaveLower(narrow, ac_low, be_low);
        x[first + 1] = hn::InterleaveUpper(narrow, ac_low, be_low);
        x[first + 2] = hn::InterleaveLower(narrow, ac_high, be_high);
        x[first + 3] = hn::InterleaveUpper(narrow, ac_high, be_high);
    }
#pragma GCC unroll 4
    for (std::size_t i = 0; i < 4; ++i)
        if constexpr (narrow_lanes == 4) {
            put(i, x[i]);
        } else {
            put(i, hn::ConcatLowerLower(narrow, x[narrow_lanes - 4 + i], x[i]));
            put(i + 4, hn::ConcatUpperUpper(narrow, x[narrow_lanes - 4 + i], x[i]));
        }
#endif
}

#if HWY_TARGET != HWY_SCALAR
// A complex_vector holds each number's real and imaginary parts in neighbouring lanes.
using complex_vector = hn::Vec<decltype(whole)>;

HWY_INLINE complex_vector pair(float even, float odd)
{
    return hn::OddEven(hn::Set(whole, odd), hn::Set(whole, even));
}

HWY_INLINE complex_vector load(const cfloat* x) { return hn::LoadU(whole, iq_values(x)); }

HWY_INLINE void store(complex_vector x, cfloat* out) { hn::StoreU(x, whole, iq_values(out)); }

HWY_INLINE complex_vector rotate(complex_vector x, cfloat by)
{
    return hn::MulAdd(
        x, hn::Set(whole, by.real()), hn::Mul(hn::Reverse2(whole, x), pair(-by.imag(), by.imag())));
}

//! Multiplies complex vectors. A loop's constant factor should be `b`, whose shuffles are hoisted.
HWY_INLINE complex_vector product(complex_vector a, complex_vector b)
{
    const auto crossed = hn::Xor(hn::DupOdd(b), pair(-0.0F, 0.0F));
    return hn::MulAdd(a, hn::DupEven(b), hn::Mul(hn::Reverse2(whole, a), crossed));
}
#endif

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
