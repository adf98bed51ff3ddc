// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/common/pam_model.h"

#include "fec/layered_decoder.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "serial/common/pam_model.cc"
#include <hwy/foreach_target.h>

#include "dsp/float_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

using floats = hn::Vec<decltype(whole)>;

HWY_INLINE floats at(const float* x) { return hn::LoadU(whole, x); }
HWY_INLINE float total(floats x) { return hn::GetLane(hn::SumOfLanes(whole, x)); }

//! Matches `bits` bits from `first` on, which is a multiple of four. `planes` is scratch space.
void match_pulses(const cfloat* window,
                  const float* pulses,
                  std::size_t first,
                  std::size_t bits,
                  matched_outputs& planes,
                  matched_outputs& out)
{
    constexpr std::size_t taps = pam_model::taps;
    // The window's first two bits and its last one lie beyond the pulses.
    const auto* const x = reinterpret_cast<const float*>(window + 4 + 2 * first);
    const std::array<float*, 4> plane{
        planes.part(0), planes.part(1), planes.part(2), planes.part(3)
    };
    for_vectors(bits + taps / 2 - 1, [&](auto d, std::size_t n) HWY_ATTR {
        vector_array_of<decltype(d), 4> v;
        hn::LoadInterleaved4(d, x + 4 * n, v[0], v[1], v[2], v[3]);
        for (std::size_t p = 0; p < 4; ++p)
            hn::StoreU(v[p], d, plane[p] + n);
    });
    std::array<float, lanes + 8> cosines{};
    for (std::size_t n = 0; n < cosines.size(); n += 2)
        cosines[n] = n % 4 == 0 ? 0.5F : -0.5F;
    const std::array<float*, 4> y{
        out.part(0) + first, out.part(1) + first, out.part(2) + first, out.part(3) + first
    };
    // The pulses are symmetric, so each tap serves the sum of two samples.
    vector_array<taps> weights;
    for (std::size_t k = 0; k < taps; ++k)
        weights[k] = hn::Set(whole, pulses[k % 2 * taps + k / 2]);
    for (std::size_t n = 0; n < bits; n += lanes) {
        vector_array<4> sums;
        for (std::size_t p = 0; p < 2; ++p) {
            const auto sample = [&](std::size_t k)
                                    HWY_ATTR { return at(plane[k % 2 * 2 + p] + n + k / 2); };
            sums[p] = sums[2 + p] = hn::Zero(whole);
#pragma GCC unroll 6
            for (std::size_t k = 0; k < taps / 2; ++k) {
                const auto both = hn::Add(sample(k), sample(taps - 1 - k));
                sums[p] = hn::MulAdd(both, weights[2 * k], sums[p]);
                sums[2 + p] = hn::MulAdd(both, weights[2 * k + 1], sums[2 + p]);
            }
        }
        const auto cosine = at(&cosines[n % 4]);
        const auto sine = at(&cosines[n % 4 + 3]);
        for (std::size_t p = 0; p < 4; p += 2) {
            hn::StoreU(hn::MulAdd(sums[p + 1], sine, hn::Mul(sums[p], cosine)), whole, y[p] + n);
            hn::StoreU(
                hn::NegMulAdd(sums[p], sine, hn::Mul(sums[p + 1], cosine)), whole, y[p + 1] + n);
        }
    }
}

void block_moments(const matched_outputs& y, span<float> powers, cfloat* squares)
{
    const float* re = y.part(0);
    const float* im = y.part(1);
    for (float& power : powers) {
        auto along = hn::Zero(whole);
        auto across = along;
        auto both = along;
        for (std::size_t i = 0; i < pam_model::block; i += lanes, re += lanes, im += lanes) {
            along = hn::MulAdd(at(re), at(re), along);
            across = hn::MulAdd(at(im), at(im), across);
            both = hn::MulAdd(at(re), at(im), both);
        }
        power = total(hn::Add(along, across));
        *squares++ = { total(hn::Sub(along, across)), 2 * total(both) };
    }
}

void block_correlations(const matched_outputs& y,
                        const float* means,
                        span<cfloat> gains,
                        cfloat* timings)
{
    for (std::size_t b = 0; b < gains.size(); ++b) {
        vector_array<4> sums;
        for (auto& sum : sums)
            sum = hn::Zero(whole);
        for (std::size_t n = b * pam_model::block; n < (b + 1) * pam_model::block; n += lanes) {
            const auto before = at(means + n - 1);
            const auto after = at(means + n + 1);
            for (std::size_t p = 0; p < 2; ++p) {
                const auto first = at(y.part(p) + n);
                sums[p] =
                    hn::MulAdd(at(means + n),
                               hn::MulAdd(hn::Mul(before, after), at(y.part(2 + p) + n), first),
                               sums[p]);
                sums[2 + p] = hn::MulAdd(hn::Add(before, after), first, sums[2 + p]);
            }
        }
        gains[b] = { total(sums[0]), total(sums[1]) };
        timings[b] = { total(sums[2]), total(sums[3]) };
    }
}

void add_weighted(const matched_outputs& y,
                  span<const cfloat> weights,
                  bool first,
                  matched_outputs& sum)
{
    for (std::size_t p = 0; p < 4; p += 2) {
        const float* const re = y.part(p);
        const float* const im = y.part(p + 1);
        float* const sum_re = sum.part(p);
        float* const sum_im = sum.part(p + 1);
        for (std::size_t n = 0; n < weights.size() * pam_model::block; n += lanes) {
            const auto a = hn::Set(whole, weights[n / pam_model::block].real());
            const auto b = hn::Set(whole, weights[n / pam_model::block].imag());
            const auto zero = hn::Zero(whole);
            hn::StoreU(hn::NegMulAdd(
                           at(im + n), b, hn::MulAdd(at(re + n), a, first ? zero : at(sum_re + n))),
                       whole,
                       sum_re + n);
            hn::StoreU(
                hn::MulAdd(at(re + n), b, hn::MulAdd(at(im + n), a, first ? zero : at(sum_im + n))),
                whole,
                sum_im + n);
        }
    }
}

//! A Pade approximation of tanh, accurate to 0.03.
HWY_INLINE floats tanh_of(floats x)
{
    x = hn::Clamp(x, hn::Set(whole, -3), hn::Set(whole, 3));
    const auto constant = hn::Set(whole, 27);
    return hn::Div(hn::Mul(x, hn::MulAdd(x, x, constant)),
                   hn::MulAdd(hn::Mul(x, x), hn::Set(whole, 9), constant));
}

void soften_floats(span<const float> x, float* means)
{
    for (std::size_t n = 0; n < x.size(); n += lanes)
        hn::StoreU(tanh_of(at(&x[n])), whole, means + n);
}

void soften_bytes(span<const std::int8_t> x, const float* signs, bool hard, float* means)
{
    const hn::Rebind<std::int8_t, decltype(whole)> bytes;
    const hn::RebindToSigned<decltype(whole)> integers;
    for (std::size_t n = 0; n < x.size(); n += lanes) {
        const auto steps = hn::ConvertTo(whole, hn::PromoteTo(integers, hn::LoadU(bytes, &x[n])));
        const auto mean =
            hard ? hn::CopySignToAbs(hn::Set(whole, 1), steps)
                 : tanh_of(hn::Mul(steps, hn::Set(whole, 0.5F / layered_decoder::unit)));
        hn::StoreU(hn::Mul(mean, at(signs + n)), whole, means + n);
    }
}

void mean_field(const matched_outputs& y, const float* means, const float* signs, float* llrs)
{
    const float* const first = y.part(0);
    const float* const second = y.part(2);
    for (std::size_t n = 0, bits = y.bits(); n < bits; n += lanes) {
        const float* const m = means + n;
        const auto after =
            hn::MulAdd(at(m - 1), at(second + n), hn::Mul(at(m + 2), at(second + n + 1)));
        auto half = hn::MulAdd(at(m + 1), after, at(first + n));
        half = hn::MulAdd(hn::Mul(at(m - 1), at(m - 2)), at(second + n - 1), half);
        hn::StoreU(hn::Mul(hn::Mul(half, at(signs + n)), hn::Set(whole, -2)), whole, llrs + n);
    }
}

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::aerocpm {

HWY_EXPORT(match_pulses);
HWY_EXPORT(block_moments);
HWY_EXPORT(block_correlations);
HWY_EXPORT(add_weighted);
HWY_EXPORT(soften_floats);
HWY_EXPORT(soften_bytes);
HWY_EXPORT(mean_field);

namespace {

//! Laurent's pulse c_number, at a time in bits from the boundary between symbols 0 and 1. In pulse
//! n > 0, symbol n has turned the phase in place of symbol 0.
double laurent_pulse(const waveform& shape, int number, double time)
{
    double product = 1;
    for (int k = -shape.reach - 8; k <= shape.reach + 8; ++k) {
        const double angle = pi * shape.q(time + 0.5 - k);
        const bool has_turned = (k <= 0) != (number > 0 && (k == 0 || k == number));
        product *= has_turned ? std::sin(angle) : std::cos(angle);
    }
    return product;
}

} // namespace

pam_model::pam_model(const waveform& shape)
{
    const auto time_of = [](std::size_t k) {
        return (static_cast<double>(k) + 0.5 - taps / 2.0) / 2;
    };
    for (std::size_t k = 0; k < d_pulses.size(); ++k)
        for (const double time : { time_of(k % taps), -time_of(k % taps) })
            d_pulses[k] +=
                static_cast<float>(laurent_pulse(shape, static_cast<int>(k / taps), time) / 2);
    const auto overlap = [&](double lag, int other = 0) {
        double sum = 0;
        for (std::size_t k = 0; k < taps; ++k)
            sum += d_pulses[k] * laurent_pulse(shape, other, time_of(k) + lag) / 2;
        return static_cast<float>(sum);
    };
    principal_energy = overlap(0);
    quadruple_bias = 2 * overlap(0, 2);
    pair_bias = -2 * overlap(2, 2);
    for (const float tap : d_pulses)
        modelled_energy += tap * tap / 2;
    const float along = std::pow(overlap(0), 2.0F) + 2 * std::pow(overlap(2), 2.0F);
    const float across = 2 * std::pow(overlap(1), 2.0F);
    power = along + across;
    square = along - across;
    timing_slope = (overlap(1.1) - overlap(0.9)) / 0.1F;
}

void pam_model::match(const cfloat* window, std::size_t bits, matched_outputs& out) const
{
    thread_local matched_outputs scratch;
    out.resize(bits);
    constexpr std::size_t tile = 384; // Its scratch stays in the first-level cache.
    scratch.resize(tile);
    const auto kernel = HWY_DYNAMIC_DISPATCH(match_pulses);
    for (std::size_t first = 0; first < bits; first += tile)
        kernel(window, d_pulses.data(), first, std::min(tile, bits - first), scratch, out);
}

void pam_model::modulate(const float* means,
                         std::size_t first,
                         std::size_t bits,
                         std::vector<cfloat>& out) const
{
    constexpr std::array<cfloat, 4> quarter_turns{ { { 1, 0 }, { 0, 1 }, { -1, 0 }, { 0, -1 } } };
    out.assign(2 * bits + 2 * taps, 0);
    for (std::size_t n = 1; n < bits + taps / 2; ++n) { // Starts three bits before `first`.
        const float* const m = means + first + n - 4;
        const float triple = m[-1] * m[0] * m[1];
        for (std::size_t k = 0; k < taps; ++k)
            out[2 * n + k] +=
                quarter_turns[n % 4] * (m[0] * d_pulses[k] + triple * d_pulses[taps + k]);
    }
    out.erase(out.begin(), out.begin() + taps);
    out.resize(2 * bits);
}

void pam_model::moments(const matched_outputs& y, span<float> powers, cfloat* squares)
{
    HWY_DYNAMIC_DISPATCH(block_moments)(y, powers, squares);
}

void pam_model::correlate(const matched_outputs& y,
                          const float* means,
                          span<cfloat> gains,
                          cfloat* timings)
{
    HWY_DYNAMIC_DISPATCH(block_correlations)(y, means, gains, timings);
}

void pam_model::combine(const matched_outputs& y,
                        span<const cfloat> weights,
                        bool first,
                        matched_outputs& sum)
{
    sum.resize(y.bits());
    HWY_DYNAMIC_DISPATCH(add_weighted)(y, weights, first, sum);
}

void pam_model::soften(span<const float> x, float* means)
{
    HWY_DYNAMIC_DISPATCH(soften_floats)(x, means);
}

void pam_model::soften(span<const std::int8_t> posteriors,
                       const float* signs,
                       bool hard,
                       float* means)
{
    HWY_DYNAMIC_DISPATCH(soften_bytes)(posteriors, signs, hard, means);
}

void pam_model::detect(const matched_outputs& y,
                       const float* means,
                       const float* signs,
                       float* llrs)
{
    HWY_DYNAMIC_DISPATCH(mean_field)(y, means, signs, llrs);
}

} // namespace gr::aerocpm
#endif
