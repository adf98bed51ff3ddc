// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/vector_fft.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/vector_fft.cc"
#include <hwy/foreach_target.h>

#include "dsp/float_lanes.h"
#include "dsp/small_dfts.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

constexpr std::size_t row = vector_fft::row;
constexpr auto d = narrow;
constexpr std::size_t width = narrow_lanes;

std::size_t vector_width() { return width; }

#if HWY_TARGET == HWY_SCALAR
void run_passes(const vector_fft& /*plan*/, const vector_fft::arguments& /*call*/) {}
#else
HWY_INLINE split load_row(const float* x) { return { hn::LoadU(d, x), hn::LoadU(d, x + row) }; }
HWY_INLINE void store_row(split x, float* out)
{
    hn::StoreU(x.re, d, out);
    hn::StoreU(x.im, d, out + row);
}

//! Loads interleaved samples, with the lanes in the order of vector_fft::item_in_lane().
HWY_INLINE split load_pairs(const cfloat* x)
{
    const vec low = hn::LoadU(d, reinterpret_cast<const float*>(x));
    const vec high = hn::LoadU(d, reinterpret_cast<const float*>(x) + width);
    return { hn::OddEven(hn::DupEven(high), low), hn::OddEven(high, hn::DupOdd(low)) };
}

//! Stores interleaved samples. Shuffles stay within 128 bits, so lane i becomes item
//! paired_item(i).
HWY_INLINE void store_pairs(split x, cfloat* out)
{
    hn::StoreU(hn::InterleaveLower(d, x.re, x.im), d, reinterpret_cast<float*>(out));
    hn::StoreU(hn::InterleaveUpper(d, x.re, x.im), d, reinterpret_cast<float*>(out) + width);
}
constexpr std::size_t paired_item(std::size_t lane)
{
    return width == 4 ? lane : (lane & 1U) | (lane & 2U) << 1U | (lane & 4U) >> 1U;
}

//! Transposes a square of vectors, so that each lane goes to the row of its input sample.
template <typename F>
HWY_INLINE void store_transposed(const F& vector_at, float* out)
{
    transpose_square(vector_at, [out](std::size_t lane, vec x) HWY_ATTR {
        hn::StoreU(x, d, out + vector_fft::item_in_lane(lane, width) * 2 * row);
    });
}

//! Factors the mixer's phasor at input p + j count into factors[j] times the phasor at p.
struct factored_mixer {
    factored_mixer(const mixer& mixing, std::size_t count)
        : dc{ hn::Set(d, mixing.dc.real()), hn::Set(d, mixing.dc.imag()) },
          leap(phasor(mixing.step * width))
    {
        const cfloat stride = phasor(mixing.step * static_cast<double>(count));
        factors[0] = 1;
        for (std::size_t j = 1; j < row; ++j)
            factors[j] = mixing.in_fft_order && j == row / 2 ? std::conj(factors[j - 1] * stride)
                                                             : factors[j - 1] * stride;
        std::array<cfloat, width> ramp{ mixing.start };
        const cfloat step = phasor(mixing.step);
        for (std::size_t i = 1; i < width; ++i)
            ramp[i] = ramp[i - 1] * step;
        phasors = load_pairs(ramp.data());
    }

    split dc, phasors;
    cfloat leap;
    std::array<cfloat, row> factors;
};

template <bool Inverse>
class passes
{
public:
    passes(const vector_fft& plan, const vector_fft::arguments& call)
        : d_plan(plan),
          d_call(call),
          d_pitch(2 * row * (plan.passes[0].stride + 1))
    {
    }

    void run() const
    {
        if (d_call.mixing != nullptr)
            first(factored_mixer(*d_call.mixing, d_plan.size / row));
        else
            first(nullptr);
        descend(d_plan.passes.data(), d_call.work, d_pitch);
        with_radix(d_plan.passes.back().radix,
                   [&](auto radix) HWY_ATTR { this->template last<radix>(); });
    }

private:
    using small = butterfly<Inverse>;

    //! The first pass has neighbouring butterflies in the lanes, and transposes them into rows.
    template <typename Mixer>
    HWY_NOINLINE HWY_FLATTEN void first(Mixer mixing) const
    {
        constexpr bool mixes = !std::is_null_pointer_v<Mixer>;
        const std::size_t count = d_plan.size / row;
        const std::size_t stride = d_plan.passes[0].stride;
        const cfloat* const in = d_call.in;
        constexpr std::size_t lookahead = 4 * row;
        const float* twiddles = d_plan.first_twiddles.data();
        float* out = d_call.work;
        for (std::size_t p = 0, left = stride; p < count; p += width) {
            splits<row> y;
            small::template dft<row>(
                [&](std::size_t j) HWY_ATTR {
                    // The hardware prefetcher cannot follow eight short streams.
                    __builtin_prefetch(in + std::min(p + lookahead, count - 1) + j * count);
                    const split x = load_pairs(in + p + j * count);
                    if constexpr (mixes)
                        return j == 0 ? x - mixing.dc : (x - mixing.dc) * mixing.factors[j];
                    else
                        return x;
                },
                [&](std::size_t k, split x) HWY_ATTR {
                    const float* const own = twiddles + 2 * width * k;
                    y[k] = k == 0 ? x
                                  : x * split{ hn::LoadU(d, own - 2 * width),
                                               hn::LoadU(d, own - width) };
                    if constexpr (mixes)
                        y[k] = y[k] * mixing.phasors;
                });
            if constexpr (mixes)
                mixing.phasors = mixing.phasors * mixing.leap;
            twiddles += 2 * width * (row - 1);
#pragma GCC unroll 2
            for (std::size_t k = 0; k < row; k += width) {
                store_transposed([&](std::size_t i) HWY_ATTR { return y[k + paired_item(i)].re; },
                                 out + k);
                store_transposed([&](std::size_t i) HWY_ATTR { return y[k + paired_item(i)].im; },
                                 out + row + k);
            }
            out += width * 2 * row;
            if ((left -= width) == 0) {
                left = stride;
                out += 2 * row;
            }
        }
    }

    template <std::size_t Radix, typename Out>
    static HWY_INLINE void row_of_butterflies(const float* in, std::size_t pitch, const Out& out)
    {
#pragma GCC unroll 2
        for (std::size_t lane = 0; lane < row; lane += width)
            small::template dft<Radix>([&](std::size_t j)
                                           HWY_ATTR { return load_row(in + lane + j * pitch); },
                                       [&](std::size_t k, split x) HWY_ATTR { out(x, k, lane); });
    }

    template <std::size_t Radix>
    static HWY_NOINLINE HWY_FLATTEN void
    in_place(const vector_fft::pass& step, float* rows, std::size_t pitch)
    {
        row_of_butterflies<Radix>(rows, pitch, [&](split x, auto k, auto lane) HWY_ATTR {
            store_row(x, rows + lane + k * pitch);
        });
        const cfloat* twiddles = step.twiddles.data();
        for (std::size_t left = step.stride - 1; left > 0; --left, twiddles += Radix - 1) {
            rows += 2 * row;
            row_of_butterflies<Radix>(rows, pitch, [&](split x, auto k, auto lane) HWY_ATTR {
                store_row(k == 0 ? x : x * twiddles[k - 1], rows + lane + k * pitch);
            });
        }
    }

    //! The last pass runs in output order, because scattered loads cost less than scattered stores.
    template <std::size_t Radix>
    HWY_NOINLINE HWY_FLATTEN void last() const
    {
        const std::size_t apart = d_plan.size / Radix;
        const std::size_t leading = d_call.leading;
        const std::size_t dropped = d_plan.size - leading - d_call.trailing;
        cfloat* const out = d_call.out;
        const float* const work = d_call.work;
        const std::size_t* next = d_plan.sorted_rows.data();
        for (std::size_t first = 0; first < apart; first += row) {
            const float* const rows = work + 2 * row * *next++;
            if (dropped == 0)
                row_of_butterflies<Radix>(rows, 2 * row, [&](split x, auto k, auto lane) HWY_ATTR {
                    store_pairs(x, out + first + k * apart + lane);
                });
            else
                row_of_butterflies<Radix>(rows, 2 * row, [&](split x, auto k, auto lane) HWY_ATTR {
                    const std::size_t bin = first + k * apart;
                    if (bin < leading)
                        store_pairs(x, out + bin + lane);
                    else if (bin >= leading + dropped)
                        store_pairs(x, out + bin - dropped + lane);
                });
        }
    }

    template <typename F>
    static HWY_INLINE void with_radix(std::size_t radix, const F& body)
    {
        if (radix == 8)
            body(std::integral_constant<std::size_t, 8>());
        else if (radix == 5)
            body(std::integral_constant<std::size_t, 5>());
        else if (radix == 4)
            body(std::integral_constant<std::size_t, 4>());
        else
            body(std::integral_constant<std::size_t, 3>());
    }

    // NOLINTNEXTLINE(misc-no-recursion): once for each pass
    static void descend(const vector_fft::pass* step, float* rows, std::size_t pitch)
    {
        with_radix(step->radix, [&](auto radix) HWY_ATTR { in_place<radix>(*step, rows, pitch); });
        const vector_fft::pass* const next = step + 1;
        for (std::size_t k = 0; next->stride > 1 && k < step->radix; ++k)
            descend(next, rows + k * pitch, 2 * row * next->stride);
    }

    const vector_fft& d_plan;
    const vector_fft::arguments& d_call;
    //! The distance in floats between the second pass's inputs. A spare row keeps the inputs from
    //! mapping to one cache set.
    std::size_t d_pitch;
};

void run_passes(const vector_fft& plan, const vector_fft::arguments& call)
{
    plan.inverse ? passes<true>(plan, call).run() : passes<false>(plan, call).run();
}
#endif

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::aerocpm {

HWY_EXPORT(vector_width);
HWY_EXPORT(run_passes);

namespace {

//! Factors `rows`, a multiple of eight, into radices, or returns none if that is impossible. The
//! radices after the first multiply to a multiple of eight, so that the first pass fills whole
//! vectors.
std::vector<std::size_t> radices_for(std::size_t rows)
{
    std::vector<std::size_t> radices;
    for (const std::size_t radix : { 5, 3 })
        for (; rows % radix == 0; rows /= radix)
            radices.push_back(radix);
    if ((rows & (rows - 1)) != 0)
        return {};
    for (; __builtin_ctzll(rows) % 3 != 0; rows /= 4)
        radices.push_back(4);
    for (; rows > 1; rows /= 8)
        radices.push_back(8);
    return radices;
}

} // namespace

std::shared_ptr<const vector_fft> vector_fft::make(std::size_t size, bool inverse)
{
    const std::size_t width = HWY_DYNAMIC_DISPATCH(vector_width)();
    if (size < 256 || size % 64 != 0 || width == 1)
        return {};
    const auto root = [inverse](std::size_t power, std::size_t length) {
        return phasor((inverse ? 1.0 : -1.0) * static_cast<double>(power) /
                      static_cast<double>(length));
    };
    vector_fft plan{ size, inverse, {}, {}, {} };
    std::size_t length = size / row;
    for (const std::size_t radix : radices_for(length)) {
        pass& step = plan.passes.emplace_back(pass{ radix, length / radix, {} });
        for (std::size_t p = 1; p < step.stride; ++p)
            for (std::size_t k = 1; k < radix; ++k)
                step.twiddles.push_back(root(k * p, length));
        length /= radix;
    }
    if (plan.passes.empty())
        return {};
    for (std::size_t first = 0; first < size / row; first += width)
        for (std::size_t k = 1; k < row; ++k)
            for (std::size_t i = 0; i < 2 * width; ++i) {
                const cfloat twiddle = root(k * (first + item_in_lane(i % width, width)), size);
                plan.first_twiddles.push_back(i < width ? twiddle.real() : twiddle.imag());
            }
    for (std::size_t index = 0; index < size / row / plan.passes.back().radix; ++index) {
        std::size_t place = index % plan.passes[0].radix; // This skips the spare rows.
        std::size_t digits = index;
        for (const pass& step : plan.passes)
            place += std::exchange(digits, digits / step.radix) % step.radix * step.stride;
        plan.sorted_rows.push_back(place);
    }
    return std::make_shared<const vector_fft>(std::move(plan));
}

void vector_fft::execute(const cfloat* in,
                         const mixer* mixing,
                         cfloat* out,
                         std::size_t leading,
                         std::size_t trailing) const
{
    // All transforms on a thread share one work buffer, which therefore stays in the cache.
    thread_local volk::vector<float> work;
    work.resize(std::max(work.size(), 2 * (size + row * passes[0].radix)));
    HWY_DYNAMIC_DISPATCH(run_passes)(*this, { in, mixing, work.data(), out, leading, trailing });
}

} // namespace gr::aerocpm
#endif
