// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/mmse_equalizer.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ofdm/mmse_equalizer.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

// Plain loops, which the compiler vectorises for each instruction set.
HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

void match(const float* HWY_RESTRICT y,
           const float* HWY_RESTRICT h,
           float weight,
           bool first,
           std::size_t count,
           float* HWY_RESTRICT matched,
           float* HWY_RESTRICT snr)
{
    for (std::size_t k = 0; k < count; ++k) {
        const float re = h[2 * k] * weight;
        const float im = h[2 * k + 1] * weight;
        matched[k] = (first ? 0 : matched[k]) + re * y[2 * k] + im * y[2 * k + 1];
        matched[count + k] = (first ? 0 : matched[count + k]) + re * y[2 * k + 1] - im * y[2 * k];
        snr[k] = (first ? 0 : snr[k]) + re * h[2 * k] + im * h[2 * k + 1];
    }
}

//! Replaces each SNR by the share of the bin's power that stays unknown, and returns their sum.
float errors(float* snr, float power, std::size_t count)
{
    float total = 0;
#pragma omp simd reduction(+ : total)
    for (std::size_t k = 0; k < count; ++k) {
        snr[k] = 1 / (1 + power * snr[k]);
        total += snr[k];
    }
    return total;
}

void weigh(const float* HWY_RESTRICT matched,
           const float* HWY_RESTRICT error,
           float gain,
           std::size_t count,
           float* HWY_RESTRICT out)
{
    for (std::size_t k = 0; k < count; ++k) {
        out[2 * k] = matched[k] * error[k] * gain;
        out[2 * k + 1] = matched[count + k] * error[k] * gain;
    }
}

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::aerocpm {

HWY_EXPORT(match);
HWY_EXPORT(errors);
HWY_EXPORT(weigh);

mmse_equalizer::mmse_equalizer(std::size_t subcarriers) : d_matched(2 * subcarriers), d_snr(subcarriers) {}

void mmse_equalizer::add(const cfloat* spectrum, const cfloat* response, float noise_variance)
{
    const auto* y = reinterpret_cast<const float*>(spectrum);
    const auto* h = reinterpret_cast<const float*>(response);
    HWY_DYNAMIC_DISPATCH(match)(y, h, 1 / noise_variance, d_empty, d_snr.size(), d_matched.data(), d_snr.data());
    d_empty = false;
}

void mmse_equalizer::cancel(const cfloat* known)
{
    const std::size_t count = d_snr.size();
    for (std::size_t k = 0; k < count; ++k) {
        d_matched[k] -= d_snr[k] * known[k].real();
        d_matched[count + k] -= d_snr[k] * known[k].imag();
    }
}

float mmse_equalizer::equalize(cfloat* spectrum, float power)
{
    const std::size_t count = d_snr.size();
    const float error = HWY_DYNAMIC_DISPATCH(errors)(d_snr.data(), power, count) / static_cast<float>(count);
    const float bias = std::max(1 - error, 1e-6F);
    auto* out = reinterpret_cast<float*>(spectrum);
    HWY_DYNAMIC_DISPATCH(weigh)(d_matched.data(), d_snr.data(), power / bias, count, out);
    d_empty = true;
    return power * error / bias;
}

} // namespace gr::aerocpm
#endif
