// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/burst_edge.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

//! A symbol is evidence of the burst above this share of the expected amplitude. The share exceeds
//! a half because the best path also finds some amplitude in noise.
constexpr float present_amplitude = 0.6F;
//! One symbol counts for at most this many times the expected amplitude.
constexpr float most_amplitude = 2;
//! A symbol below this share of the expected power (-12 dB) is silence.
constexpr float silent_power = 0.07F;
//! Symbols delivered beyond the estimated end, so that a burst's last bits are not cut off.
constexpr std::size_t margin = 16;
constexpr float noise_gain = loop_gain(1.0 / 14);

} // namespace

void burst_edge::release(std::size_t symbols, std::vector<float>& out)
{
    const auto end = d_llrs.begin() + static_cast<std::ptrdiff_t>(symbols * d_bits);
    out.insert(out.end(), d_llrs.begin(), end);
    d_llrs.erase(d_llrs.begin(), end);
    d_powers.erase(d_powers.begin(), d_powers.begin() + static_cast<std::ptrdiff_t>(symbols));
    d_sure -= std::min(d_sure, symbols);
}

void burst_edge::revise(span<const float> llrs)
{
    const std::size_t count = std::min(llrs.size(), d_llrs.size());
    std::copy_backward(llrs.end() - count, llrs.end(), d_llrs.end());
}

void burst_edge::add(const window_report& report, span<const float> llrs, std::vector<float>& out)
{
    const std::size_t held = d_powers.size();
    d_llrs.insert(d_llrs.end(), llrs.begin(), llrs.end());
    d_powers.insert(d_powers.end(), report.powers.begin(), report.powers.end());
    const bool good = continues(report);
    if (good) {
        d_amplitude = report.amplitude;
        d_noise += noise_gain * (report.noise - d_noise);
        d_sum = 0;
        d_bad_symbols = 0;
    }
    // Only the first bad window can hold the end. A later one that fits may be another signal.
    if (d_bad_symbols == 0) {
        const float strongest = level_jump * level_jump * d_amplitude * d_amplitude;
        const auto evidence = [&](std::size_t k) {
            const float fit = std::min(report.fits[k], most_amplitude * d_amplitude);
            return (report.powers[k] > strongest ? 0 : fit) - present_amplitude * d_amplitude;
        };
        float sum = d_sum;
        std::size_t sure = d_sure;
        for (std::size_t k = 0; k < report.fits.size(); ++k) {
            sum += evidence(k);
            if (__builtin_expect(static_cast<long>(sum > 0), 1) != 0) {
                sure = held + k + 1;
                sum = 0;
            }
        }
        d_sum = sum;
        d_sure = sure;
    }
    d_bad_symbols += good ? 0 : report.fits.size();
    release(std::min(d_sure, d_powers.size() - revisable), out);
}

void burst_edge::add_sure(span<const float> metrics, float scale, std::vector<float>& out)
{
    release(d_powers.size(), out);
    const std::size_t start = out.size();
    out.insert(out.end(), metrics.begin(), metrics.end());
    for (float& llr : span<float>(out).subspan(start))
        llr *= scale;
    const auto held = static_cast<std::ptrdiff_t>(revisable * d_bits);
    d_llrs.assign(out.end() - held, out.end());
    out.erase(out.end() - held, out.end());
    d_powers.assign(d_sure = revisable, d_amplitude * d_amplitude);
    d_sum = 0;
}

void burst_edge::close(std::vector<float>& out)
{
    const float silent = silent_power * d_amplitude * d_amplitude;
    std::size_t count = std::min(d_sure + margin, d_powers.size());
    while (count > d_sure && d_powers[count - 1] < silent)
        --count;
    release(count, out);
}

} // namespace gr::aerocpm
