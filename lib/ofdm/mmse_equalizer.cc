// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/mmse_equalizer.h"

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ofdm/mmse_equalizer.cc"
#include <hwy/foreach_target.h>

#include "dsp/float_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

// With G the sum over antennas of |H|^2 / N0, and Z that of conj(H) Y / N0, a bin's output is (Z -
// G known) / (1 + power G). Returns the sum over bins of the normalised MMSE, 1 / (1 + power G).
float weigh_bins(span<const antenna_view> antennas,
                 span<cfloat> out,
                 std::size_t first,
                 const cfloat* known,
                 float power)
{
    std::size_t k = first;
    float total = 0;
#if HWY_TARGET != HWY_SCALAR
    struct matches {
        complex_vector matched, snr; //!< Z, and G repeated in both lanes of each bin.
    };
    const auto one = hn::Set(whole, 1);
    auto shares = hn::Zero(whole);
    const auto weigh = [&](const auto& views) HWY_ATTR {
        cfloat* const bins = out.data();
        const auto match = [&](std::size_t at) HWY_ATTR {
            auto matched = hn::Zero(whole);
            auto squares = hn::Zero(whole);
            for (const antenna_view& antenna : views) {
                const auto early = load(antenna.response + at);
                const auto h = hn::MulAdd(
                    hn::Sub(load(antenna.later + at), early), hn::Set(whole, antenna.late), early);
                const auto weighted = hn::Mul(h, hn::Set(whole, antenna.precision));
                const auto y = load(antenna.spectrum + at);
                const auto crossed = hn::Xor(hn::Reverse2(whole, y), pair(0, -0.0F));
                matched = hn::MulAdd(hn::DupEven(weighted), y, matched);
                matched = hn::MulAdd(hn::DupOdd(weighted), crossed, matched);
                squares = hn::MulAdd(weighted, h, squares);
            }
            const auto snr = hn::Add(squares, hn::Reverse2(whole, squares));
            if (known != nullptr)
                matched = hn::NegMulAdd(snr, load(known + at), matched);
            return matches{ matched, snr };
        };
        // Two vectors share a division.
        for (const std::size_t end = out.size(); k + lanes <= end; k += lanes) {
            const matches low = match(k);
            const matches high = match(k + lanes / 2);
            const auto snr = hn::OddEven(high.snr, low.snr);
            const auto share = hn::Div(one, hn::MulAdd(snr, hn::Set(whole, power), one));
            shares = hn::Add(shares, share);
            store(hn::Mul(low.matched, hn::DupEven(share)), bins + k);
            store(hn::Mul(high.matched, hn::DupOdd(share)), bins + k + lanes / 2);
        }
    };
    if (antennas.size() == 1) // A local copy stays in registers.
        weigh(std::array{ antennas[0] });
    else
        weigh(antennas);
    total = hn::GetLane(hn::SumOfLanes(whole, shares));
#endif
    for (; k < out.size(); ++k) {
        cfloat matched = 0;
        float snr = 0;
        for (const antenna_view& antenna : antennas) {
            const cfloat h =
                antenna.response[k] + antenna.late * (antenna.later[k] - antenna.response[k]);
            matched += std::conj(h) * antenna.precision * antenna.spectrum[k];
            snr += std::norm(h) * antenna.precision;
        }
        const float share = 1 / (1 + power * snr);
        out[k] = share * (known != nullptr ? matched - snr * known[k] : matched);
        total += share;
    }
    return total;
}

void combine_antennas(span<const antenna_view> antennas, span<cfloat> out, float* noise_variances)
{
    constexpr float least_snr = 1e-9F;
    auto* __restrict const sums = reinterpret_cast<float*>(out.data());
    float* __restrict const snr = noise_variances;
    const std::size_t size = out.size();
    std::fill_n(sums, 2 * size, 0.0F);
    std::fill_n(snr, size, least_snr);
    for (const antenna_view& antenna : antennas) {
        const auto* const early = reinterpret_cast<const float*>(antenna.response);
        const auto* const later = reinterpret_cast<const float*>(antenna.later);
        const auto* const y = reinterpret_cast<const float*>(antenna.spectrum);
        const float late = antenna.late;
        const float precision = antenna.precision;
#pragma omp simd
        for (std::size_t k = 0; k < size; ++k) {
            const float re = early[2 * k] + late * (later[2 * k] - early[2 * k]);
            const float im = early[2 * k + 1] + late * (later[2 * k + 1] - early[2 * k + 1]);
            sums[2 * k] += precision * (re * y[2 * k] + im * y[2 * k + 1]);
            sums[2 * k + 1] += precision * (re * y[2 * k + 1] - im * y[2 * k]);
            snr[k] += precision * (re * re + im * im);
        }
    }
#pragma omp simd
    for (std::size_t k = 0; k < size; ++k) {
        snr[k] = 1 / snr[k];
        sums[2 * k] *= snr[k];
        sums[2 * k + 1] *= snr[k];
    }
}

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::aerocpm {

HWY_EXPORT(weigh_bins);
HWY_EXPORT(combine_antennas);

void combine_antennas(span<const antenna_view> antennas, span<cfloat> out, float* noise_variances)
{
    HWY_DYNAMIC_DISPATCH(combine_antennas)(antennas, out, noise_variances);
}

float mmse_equalizer::weigh(std::size_t first, std::size_t end) const
{
    return HWY_DYNAMIC_DISPATCH(weigh_bins)(antennas, out.first(end), first, known, power);
}

float mmse_equalizer::weigh_between(std::size_t inner, std::size_t outer) const
{
    return weigh(inner - inner / 2, outer - outer / 2) +
           weigh(out.size() - outer / 2, out.size() - inner / 2);
}

equalized mmse_equalizer::equalize(std::size_t band) const
{
    const float unknown = weigh_between(0, band) / static_cast<float>(band);
    const float gain = power / std::max(1 - unknown, 1e-6F);
    return { gain, gain * unknown };
}

} // namespace gr::aerocpm
#endif
