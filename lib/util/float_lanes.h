// SPDX-License-Identifier: GPL-3.0-or-later
//
// What the float kernels share. They include it once for each instruction set, so it has no guard.
#include <hwy/highway.h>

#include <cstddef>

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

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
