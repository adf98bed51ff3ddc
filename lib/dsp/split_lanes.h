// SPDX-License-Identifier: GPL-3.0-or-later
//
// A kernel includes this file after float_lanes.h, once for each instruction set.
HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

using vec = hn::Vec<decltype(narrow)>;

//! A complex number in each lane. With I and Q in separate vectors, products need no shuffles.
struct split {
    // On NEON, a compiler-generated default constructor is compiled for the wrong target.
    HWY_INLINE split() {} // NOLINT(modernize-use-equals-default)
    HWY_INLINE split(vec real, vec imaginary) : re(real), im(imaginary) {}

    vec re, im;
};
template <std::size_t N>
using splits = split[N]; // NOLINT(modernize-avoid-c-arrays): see vector_array_of

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
