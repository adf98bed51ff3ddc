// SPDX-License-Identifier: GPL-3.0-or-later
//
// What the float kernels share. They include it once for each instruction set, so it has no guard.
#include "util/span.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::ScalableTag<float> whole;
constexpr hn::CappedTag<float, 1> single;
constexpr std::size_t lanes = hn::MaxLanes(whole);

// On NEON, std::array's constructor is compiled for another target than its vectors' own.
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

#if HWY_TARGET != HWY_SCALAR
// Complex numbers, each in two neighbouring lanes.
using complex_vector = hn::Vec<decltype(whole)>;

HWY_INLINE complex_vector pair(float even, float odd)
{
    return hn::OddEven(hn::Set(whole, odd), hn::Set(whole, even));
}

HWY_INLINE complex_vector load(const cfloat* x)
{
    return hn::LoadU(whole, reinterpret_cast<const float*>(x));
}

HWY_INLINE void store(complex_vector x, cfloat* out)
{
    hn::StoreU(x, whole, reinterpret_cast<float*>(out));
}

HWY_INLINE complex_vector rotate(complex_vector x, cfloat by)
{
    return hn::MulAdd(
        x, hn::Set(whole, by.real()), hn::Mul(hn::Reverse2(whole, x), pair(-by.imag(), by.imag())));
}

//! It is cheapest if b stays the same in a loop.
HWY_INLINE complex_vector product(complex_vector a, complex_vector b)
{
    const auto crossed = hn::Xor(hn::DupOdd(b), pair(-0.0F, 0.0F));
    return hn::MulAdd(a, hn::DupEven(b), hn::Mul(hn::Reverse2(whole, a), crossed));
}
#endif

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
