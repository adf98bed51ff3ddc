// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier/feedback_equalizer.h"

#include "dsp/vector_ops.h"

#include <volk/volk.h>

#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

using densities = signal_spectrum::densities;
constexpr std::size_t bands = signal_spectrum::bands;

/*! The inverse of the variance that is assumed for the pilots' estimate, for each tap and relative
 * to the channel's power. It keeps the noise of the skirts out. A factor of three hardly matters.
 */
constexpr float pilots_worth = 3000;
//! An echo's power is the mean over its delay and this many neighbours on each side.
constexpr std::size_t profile_reach = 2;
//! It counts only above the noise and so many of that mean's standard deviations.
constexpr float significance = 0.5F;

//! The SNR x at which the mean of x d / (1 + x d), the share that an observation reveals, is that.
float snr_revealing(const densities& shape, float share)
{
    // The function is concave, so Newton's steps from zero never overshoot.
    float x = 0;
    for (int step = 0; step < 30; ++step) {
        float value = 0;
        float slope = 0;
        for (const float d : shape) {
            const float left = 1 / (1 + x * d);
            value += x * d * left;
            slope += d * left * left;
        }
        const float change = (share * bands - value) / slope;
        x += change;
        if (change <= 1e-3F * x)
            break;
    }
    return x;
}

std::size_t place_of(int delay, std::size_t taps) { return (delay + 2 * taps) % taps; }

} // namespace

feedback_equalizer::feedback_equalizer(std::size_t bins)
    : d_forward(bins, fft::forward),
      d_inverse(bins, fft::inverse),
      d_unitary(1 / std::sqrt(static_cast<float>(bins))),
      d_own(bins),
      d_means(bins),
      d_residual(bins)
{
}

template <typename F>
void feedback_equalizer::for_each_band(const F& visit) const
{
    for (std::size_t b = 0; b < bands; ++b) {
        const std::size_t first = b * d_means.size() / bands;
        if (const std::size_t count = (b + 1) * d_means.size() / bands - first; count > 0)
            visit(b, first, count);
    }
}

//! Leaves (Z - G known) / (1 + V G) as d_inverse's input, and returns the mean of V G / (1 + V G).
float feedback_equalizer::weigh(const block& heard, const densities& variances, const cfloat* known)
{
    d_views.clear();
    for (const block::antenna& branch : heard.antennas)
        d_views.push_back(
            antenna_view::still(branch.spectrum.data(), branch.response.data(), branch.noise));
    float unknown = 0;
    for_each_band([&](std::size_t b, std::size_t first, std::size_t count) {
        unknown +=
            weigh_bins(d_views, d_inverse.in().first(first + count), first, known, variances[b]);
    });
    return 1 - unknown / static_cast<float>(d_means.size());
}

feedback_equalizer::block feedback_equalizer::open(const block_view& view,
                                                   const signal_spectrum& sent,
                                                   std::size_t first,
                                                   std::size_t count)
{
    const std::size_t size = d_means.size();
    block heard{ {}, samples(size), first, view.first_echo, view.echoes };
    for (const antenna_view& each : view.antennas) {
        block::antenna branch{
            samples(size), samples(size), {}, 1 / each.precision, 1 / each.precision
        };
        delay_spectrum({ each.spectrum, size }, -view.delay, 1, branch.spectrum.data());
        blend({ each.response, size },
              1 - each.late,
              each.later,
              each.late,
              branch.from_pilots.data());
        const span<cfloat> skirts(&branch.from_pilots[size / 2 - view.skirt], 2 * view.skirt);
        scale(skirts, view.strongest_share, skirts.data());
        branch.response = branch.from_pilots;
        heard.antennas.push_back(std::move(branch));
    }
    heard.share = static_cast<float>(count) / static_cast<float>(size);
    if (count < size) {
        weigh(heard, sent.signal, nullptr);
        for_each_band([&](std::size_t b, std::size_t start, std::size_t width) {
            const span<cfloat> bins = d_inverse.in().subspan(start, width);
            scale(bins, sent.signal[b] / static_cast<float>(size), bins.data());
        });
        d_inverse.execute_into(d_forward.in().data());
        std::fill_n(&d_forward.in()[first], count, cfloat());
        d_forward.execute_into(heard.others.data());
    }
    return heard;
}

/* The decoder takes the symbols for observed in white noise of precision g. With a prior of mean m
 * and variance V, its posterior then has the mean u = m + V g (r - u) and the variance V / (1 + V
 * g). That gives m and V. The new r and g are those that lead to the true channel's posterior.
 */
void feedback_equalizer::take(block& heard, const signal_spectrum& sent, const feedback& soft)
{
    const std::size_t count = soft.means.size();
    const span<cfloat> window = d_forward.in();
    std::fill(window.begin(), window.end(), cfloat());
    scale(soft.means, d_unitary, &window[heard.first]);
    d_forward.execute_into(d_own.data());
    blend(d_own, 1, heard.others.data(), 1, d_means.data());
    std::fill(window.begin(), window.end(), cfloat());
    blend({ soft.observed, count }, d_unitary, soft.means.data(), -d_unitary, &window[heard.first]);
    const span<const cfloat> surprise = d_forward.execute();

    // Every symbol has magnitude one, so its variance is one less the power of its mean.
    constexpr float least_variance = 1e-3F, most_share = 0.9F;
    const float posterior =
        std::max(1 - energy(soft.means) / static_cast<float>(count), least_variance);
    heard.known.resize(window.size());
    heard.prior = std::min(
        soft.noise * snr_revealing(sent.error, std::min(posterior / soft.noise, most_share)), 1.0F);
    densities unknown;
    for_each_band([&](std::size_t b, std::size_t first, std::size_t bins) {
        const float snr = heard.prior * sent.error[b] / soft.noise;
        unknown[b] = soft.noise * snr / (1 + snr);
        blend({ &d_means[first], bins }, 1, &surprise[first], -snr, &heard.known[first]);
    });
    if (heard.echoes > 0)
        for (block::antenna& branch : heard.antennas)
            measure_channel(heard, branch, sent.signal, unknown);
}

feedback_equalizer::result feedback_equalizer::equalize(const block& heard,
                                                        const signal_spectrum& sent)
{
    densities variances = sent.error;
    for (float& each : variances)
        each *= heard.prior;
    const float revealed = std::clamp(weigh(heard, variances, heard.known.data()), 1e-7F, 0.999F);
    const float noise = heard.prior / snr_revealing(sent.error, revealed);
    for_each_band([&](std::size_t b, std::size_t first, std::size_t bins) {
        const span<cfloat> out = d_inverse.in().subspan(first, bins);
        blend(out, (noise + variances[b]) * d_unitary, &heard.known[first], d_unitary, out.data());
    });
    return { d_inverse.execute(), noise };
}

/* One step of expectation maximisation, for what the pilots have missed: their own noise, the
 * skirts, and the echoes that turn between two of them.
 */
void feedback_equalizer::measure_channel(const block& heard,
                                         block::antenna& branch,
                                         const densities& signal,
                                         const densities& unknown)
{
    const std::size_t size = d_means.size();
    volk_32fc_x2_multiply_32fc(d_residual.data(), branch.response.data(), d_means.data(), size);
    blend(branch.spectrum, 1, d_residual.data(), -1, d_residual.data());
    const span<cfloat> step = d_inverse.in();
    multiply_conjugate(d_residual, d_own.data(), 1, step.data());

    const float power = energy(branch.from_pilots) / static_cast<float>(size) + 1e-30F;
    const float faint = pilots_worth * branch.least_noise / power / static_cast<float>(size);
    float noise = 0;
    float weights = 0;
    for_each_band([&](std::size_t b, std::size_t first, std::size_t count) {
        const span<const cfloat> response(&branch.response[first], count);
        const float weight = std::min(signal[b], 1.0F);
        noise += weight * (energy({ &d_residual[first], count }) + unknown[b] * energy(response));
        weights += weight * static_cast<float>(count);

        const float known = heard.share * signal[b];
        const float gain = 1 / ((known + faint) * static_cast<float>(size));
        const span<cfloat> bins = step.subspan(first, count);
        blend(bins, gain, response.data(), gain * (known - heard.share * unknown[b]), bins.data());
        blend(bins, 1, &branch.from_pilots[first], -gain * known, bins.data());
    });
    // The soft symbols have absorbed some noise, so this errs low.
    branch.noise = std::max(noise / weights, branch.least_noise);

    // The delays beyond the echoes show the noise.
    const span<cfloat> taps = d_inverse.execute();
    std::rotate(taps.begin(), taps.begin() + place_of(heard.first_echo, size), taps.end());
    const auto echoes = static_cast<std::size_t>(heard.echoes);
    const span<const cfloat> beyond = taps.subspan(echoes, std::min(2 * echoes, size - echoes));
    branch.taps.assign(taps.begin(), taps.begin() + echoes);
    branch.tap_noise = energy(beyond) / static_cast<float>(beyond.size());
}

//! Leaves the power of the taps at each delay, without their noise, in d_powers.
void feedback_equalizer::measure_delay_profile(const std::vector<block*>& blocks,
                                               std::size_t antenna)
{
    d_sums.clear();
    float weight = 1e-9F;
    float noise = 0;
    for (const block* heard : blocks) {
        const block::antenna& branch = heard->antennas[antenna];
        d_sums.resize(std::max(d_sums.size(), branch.taps.size()));
        for (std::size_t k = 0; k < branch.taps.size(); ++k)
            d_sums[k] += heard->share * std::norm(branch.taps[k]);
        weight += heard->share;
        noise += heard->share * branch.tap_noise;
    }
    const float floor = noise * (1 + significance / std::sqrt(std::max(weight, 1.0F)));
    d_powers.resize(d_sums.size());
    for (std::size_t k = 0; k < d_sums.size(); ++k) {
        const float* const first = d_sums.data() + k - std::min(k, profile_reach);
        const float* const end = d_sums.data() + std::min(k + profile_reach + 1, d_sums.size());
        const float mean = std::accumulate(first, end, 0.0F) / static_cast<float>(end - first);
        d_powers[k] = std::max(mean - floor, 0.0F) / weight;
    }
}

void feedback_equalizer::estimate_channels(const std::vector<block*>& blocks)
{
    const span<cfloat> taps = d_forward.in();
    for (std::size_t a = 0; a < blocks[0]->antennas.size(); ++a) {
        measure_delay_profile(blocks, a);
        for (block* heard : blocks) {
            block::antenna& branch = heard->antennas[a];
            if (branch.taps.empty())
                continue;
            std::fill(taps.begin(), taps.end(), cfloat());
            for (std::size_t k = 0; k < branch.taps.size(); ++k)
                taps[place_of(heard->first_echo + static_cast<int>(k), taps.size())] =
                    branch.taps[k] * (d_powers[k] / (d_powers[k] + branch.tap_noise + 1e-30F));
            blend(branch.from_pilots, 1, d_forward.execute().data(), 1, branch.response.data());
        }
    }
}

} // namespace gr::aerocpm
