// SPDX-License-Identifier: GPL-3.0-or-later
#include "util/stockham.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "util/stockham.cc"
#include <hwy/foreach_target.h>

#include "util/float_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

bool has_vectors() { return HWY_TARGET != HWY_SCALAR; }

#if HWY_TARGET == HWY_SCALAR
void run_passes(const stockham_plan& /*plan*/, cfloat* /*in*/, cfloat* /*out*/) {}
#else
//! Complex arithmetic on pairs of lanes, and the small DFTs.
template <typename D, bool Inverse>
struct butterfly {
    using vector = hn::Vec<D>;
    static constexpr D d{};
    static constexpr std::size_t width = hn::MaxLanes(d) / 2;

    static HWY_INLINE vector load(const cfloat* x)
    {
        return hn::LoadU(d, reinterpret_cast<const float*>(x));
    }
    static HWY_INLINE void store(vector x, cfloat* out)
    {
        hn::StoreU(x, d, reinterpret_cast<float*>(out));
    }
    static HWY_INLINE vector swapped(vector x) { return hn::Reverse2(d, x); }
    //! Times a swapped vector, it gives that vector times -j size, or +j size for the inverse.
    static HWY_INLINE vector quarter(float size)
    {
        return hn::OddEven(hn::Set(d, Inverse ? size : -size), hn::Set(d, Inverse ? -size : size));
    }
    //! a and b become a + t and a - t, where t is b turned so and scaled.
    static HWY_INLINE void cross(vector& a, vector& b, float size = 1)
    {
        const vector other = swapped(b);
        b = hn::NegMulAdd(other, quarter(size), a);
        a = hn::MulAdd(other, quarter(size), a);
    }
    static HWY_INLINE void pair(vector& a, vector& b)
    {
        const vector difference = hn::Sub(a, b);
        a = hn::Add(a, b);
        b = difference;
    }
    static HWY_INLINE void four(vector& a, vector& b, vector& c, vector& e)
    {
        pair(a, c);
        pair(b, e);
        pair(a, b);
        cross(c, e);
        const vector second = c;
        c = b;
        b = second;
    }

    template <std::size_t Radix>
    static HWY_INLINE void dft(vector* x)
    {
        if constexpr (Radix == 3) {
            pair(x[1], x[2]);
            const vector middle = hn::MulAdd(x[1], hn::Set(d, -0.5F), x[0]);
            x[0] = hn::Add(x[0], x[1]);
            x[1] = middle;
            cross(x[1], x[2], 0.8660254F);
        } else if constexpr (Radix == 4) {
            four(x[0], x[1], x[2], x[3]);
        } else if constexpr (Radix == 5) {
            const vector near = hn::Set(d, 0.30901699F);
            const vector far = hn::Set(d, -0.80901699F);
            const vector ratio = hn::Set(d, 0.61803399F); // of the two sines
            pair(x[1], x[4]);
            pair(x[2], x[3]);
            const vector first = hn::MulAdd(x[2], far, hn::MulAdd(x[1], near, x[0]));
            const vector second = hn::MulAdd(x[2], near, hn::MulAdd(x[1], far, x[0]));
            const vector across = hn::MulAdd(x[3], ratio, x[4]);
            x[0] = hn::Add(x[0], hn::Add(x[1], x[2]));
            x[3] = hn::MulSub(x[4], ratio, x[3]);
            x[1] = first;
            x[2] = second;
            x[4] = across;
            cross(x[1], x[4], 0.95105652F);
            cross(x[2], x[3], 0.95105652F);
        } else {
            constexpr float root = 0.70710678F;
            vector_array_of<D, 4> even{ x[0], x[2], x[4], x[6] };
            vector_array_of<D, 4> odd{ x[1], x[3], x[5], x[7] };
            dft<4>(even);
            dft<4>(odd);
            pair(even[0], odd[0]);
            cross(even[2], odd[2]);
            const vector eighth = hn::MulAdd(swapped(odd[1]), quarter(1), odd[1]);
            const vector three_eighths = hn::MulSub(swapped(odd[3]), quarter(1), odd[3]);
            x[0] = even[0];
            x[1] = hn::MulAdd(eighth, hn::Set(d, root), even[1]);
            x[2] = even[2];
            x[3] = hn::MulAdd(three_eighths, hn::Set(d, root), even[3]);
            x[4] = odd[0];
            x[5] = hn::NegMulAdd(eighth, hn::Set(d, root), even[1]);
            x[6] = odd[2];
            x[7] = hn::NegMulAdd(three_eighths, hn::Set(d, root), even[3]);
        }
    }

    //! `sines` has the sign of each lane's part.
    static HWY_INLINE vector turned(vector x, vector cosines, vector sines)
    {
        return hn::MulAdd(x, cosines, hn::Mul(swapped(x), sines));
    }

    //! Radix 4, with neighbouring butterflies in the lanes, so the outputs must be interleaved.
    static void first_pass(const stockham_plan::pass& step, const cfloat* in, cfloat* out)
    {
        const hn::Repartition<std::uint64_t, D> items;
        const std::size_t count = step.length / 4;
        const cfloat* const twiddles = step.twiddles.data();
        const vector signs = hn::OddEven(hn::Zero(d), hn::Set(d, -0.0F));
        for (std::size_t p = 0; p < count; p += width) {
            vector_array_of<D, 4> x;
            for (std::size_t j = 0; j < 4; ++j)
                x[j] = load(in + p + j * count);
            dft<4>(x);
            for (std::size_t k = 1; k < 4; ++k) {
                const vector twiddle = load(twiddles + (k - 1) * count + p);
                x[k] = turned(x[k], hn::DupEven(twiddle), hn::Xor(hn::DupOdd(twiddle), signs));
            }
            hn::StoreInterleaved4(hn::BitCast(items, x[0]),
                                  hn::BitCast(items, x[1]),
                                  hn::BitCast(items, x[2]),
                                  hn::BitCast(items, x[3]),
                                  items,
                                  reinterpret_cast<std::uint64_t*>(out + 4 * p));
        }
    }

    //! The lanes hold `stride` transforms side by side. The last pass may work in place.
    template <std::size_t Radix>
    static void
    later_pass(const stockham_plan::pass& step, std::size_t stride, const cfloat* in, cfloat* out)
    {
        const std::size_t count = step.length / Radix;
        const cfloat* const twiddles = step.twiddles.data();
        const vector signs = hn::OddEven(hn::Zero(d), hn::Set(d, -0.0F));
        const auto butterflies = [&](std::size_t p, auto turns) HWY_ATTR {
            for (std::size_t q = 0; q < stride; q += width) {
                vector_array_of<D, Radix> x;
#pragma GCC unroll 8
                for (std::size_t j = 0; j < Radix; ++j)
                    x[j] = load(in + q + stride * (p + j * count));
                dft<Radix>(x);
#pragma GCC unroll 8
                for (std::size_t k = 0; k < Radix; ++k) {
                    if (turns && k > 0) {
                        const cfloat twiddle = twiddles[(k - 1) * count + p];
                        x[k] = turned(x[k],
                                      hn::Set(d, twiddle.real()),
                                      hn::Xor(hn::Set(d, twiddle.imag()), signs));
                    }
                    store(x[k], out + q + stride * (Radix * p + k));
                }
            }
        };
        butterflies(0, std::false_type());
        for (std::size_t p = 1; p < count; ++p)
            butterflies(p, std::true_type());
    }

    static void any_later_pass(const stockham_plan::pass& step,
                               std::size_t stride,
                               const cfloat* in,
                               cfloat* out)
    {
        if (step.radix == 8)
            later_pass<8>(step, stride, in, out);
        else if (step.radix == 5)
            later_pass<5>(step, stride, in, out);
        else if (step.radix == 4)
            later_pass<4>(step, stride, in, out);
        else
            later_pass<3>(step, stride, in, out);
    }
};

template <bool Inverse>
void run_passes_for(const stockham_plan& plan, cfloat* in, cfloat* out)
{
    using wide = butterfly<hn::ScalableTag<float>, Inverse>;
    using narrow = butterfly<hn::CappedTag<float, 8>, Inverse>;
    wide::first_pass(plan.passes[0], in, out);
    cfloat* from = out;
    for (std::size_t i = 1; i < plan.passes.size(); ++i) {
        const std::size_t stride = plan.size / plan.passes[i].length;
        cfloat* const to = from == in || i + 1 == plan.passes.size() ? out : in;
        (stride < wide::width ? narrow::any_later_pass
                              : wide::any_later_pass)(plan.passes[i], stride, from, to);
        from = to;
    }
}

void run_passes(const stockham_plan& plan, cfloat* in, cfloat* out)
{
    plan.inverse ? run_passes_for<true>(plan, in, out) : run_passes_for<false>(plan, in, out);
}
#endif

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::aerocpm {

HWY_EXPORT(has_vectors);
HWY_EXPORT(run_passes);

std::optional<stockham_plan> stockham_plan::make(std::size_t size, bool inverse)
{
    if (size == 0 || size % 64 != 0 || !HWY_DYNAMIC_DISPATCH(has_vectors)())
        return {};
    // The second pass cannot fill the widest vectors, so it does the least.
    std::vector<std::size_t> radices{ 4 };
    std::size_t left = size / 4;
    const int twos = __builtin_ctzll(left);
    radices.insert(radices.end(), twos % 3 == 1 ? 2 : twos % 3 / 2, 4);
    left /= twos % 3 == 1 ? 16 : twos % 3 == 2 ? 4 : 1;
    for (const std::size_t radix : { 8, 5, 3 })
        for (; left % radix == 0; left /= radix)
            radices.push_back(radix);
    if (left > 1)
        return {};

    stockham_plan plan{ size, inverse, {} };
    for (const std::size_t radix : radices) {
        pass& step = plan.passes.emplace_back(pass{ radix, size, {} });
        for (std::size_t k = 1; k < radix; ++k)
            for (std::size_t p = 0; p < size / radix; ++p)
                step.twiddles.push_back(phasor((inverse ? 1.0 : -1.0) * static_cast<double>(k * p) /
                                               static_cast<double>(size)));
        size /= radix;
    }
    return plan;
}

void stockham_plan::execute(cfloat* in, cfloat* out) const
{
    HWY_DYNAMIC_DISPATCH(run_passes)(*this, in, out);
}

} // namespace gr::aerocpm
#endif
