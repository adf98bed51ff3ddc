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

//! The prior precision of each tap of the pilots' channel estimate, relative to the channel's
//! power. It keeps noise from the skirts out of the estimate. A factor of three either way hardly
//! matters.
constexpr float pilot_precision = 3000;
//! A single carrier's pilots are a quarter as long, so its channel estimate is less precise. The
//! soft symbols then explain echoes that the pilots' noise estimate had counted as noise.
constexpr float short_pilot_precision = 500, short_pilot_noise_share = 0.85F;
//! An echo's power is averaged over its own delay and this many taps on each side.
constexpr std::size_t profile_reach = 2;
//! An echo counts only where its power exceeds the noise by this many standard deviations.
constexpr float significance = 0.5F;

//! Solves mean(x d / (1 + x d)) = share for the SNR x, over the densities d of `shape`. The left
//! side is the share of the prior variance that an observation at that SNR removes.
float snr_for_reduction(const densities& shape, float share)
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

std::size_t tap_index(int delay, std::size_t taps) { return (delay + 2 * taps) % taps; }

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

//! Applies the MMSE weights, with each band's prior variance V and with Z and G as in weigh_bins().
//! Writes (Z - G known) / (1 + V G) to d_inverse's input, and returns the mean of V G / (1 + V G).
float feedback_equalizer::weigh(const block& state, const densities& variances, const cfloat* known)
{
    d_views.clear();
    for (const block::antenna& branch : state.antennas)
        d_views.push_back(
            antenna_view::still(branch.spectrum.data(), branch.response.data(), branch.noise));
    float error_variance = 0;
    for_each_band([&](std::size_t b, std::size_t first, std::size_t count) {
        const mmse_equalizer mmse{ d_views, d_inverse.in(), known, variances[b] };
        error_variance += mmse.weigh(first, first + count);
    });
    return 1 - error_variance / static_cast<float>(d_means.size());
}

feedback_equalizer::block feedback_equalizer::open(const block_view& view,
                                                   const signal_spectrum& sent,
                                                   std::size_t first,
                                                   std::size_t count)
{
    const std::size_t size = d_means.size();
    block state{ {}, samples(size), first, view.first_echo, view.echoes };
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
        state.antennas.push_back(std::move(branch));
    }
    state.has_skirts = view.skirt > 0;
    state.share = static_cast<float>(count) / static_cast<float>(size);
    if (count < size) {
        weigh(state, sent.signal, nullptr);
        for_each_band([&](std::size_t b, std::size_t start, std::size_t width) {
            const span<cfloat> bins = d_inverse.in().subspan(start, width);
            scale(bins, sent.signal[b] / static_cast<float>(size), bins.data());
        });
        d_inverse.execute_into(d_forward.in().data());
        std::fill_n(&d_forward.in()[first], count, cfloat());
        d_forward.execute_into(state.others.data());
    }
    return state;
}

// Finds the extrinsic prior. The decoder treats its input r as the symbols in white noise of
// precision g. With a prior of mean m and variance V, its posterior has the mean u = m + V g (r -
// u) and the variance V / (1 + V g), which are solved for m and V. equalize() then finds the r and
// g that give the true channel's posterior.
void feedback_equalizer::take(block& state, const signal_spectrum& sent, const feedback& soft)
{
    const std::size_t count = soft.means.size();
    const span<cfloat> window = d_forward.in();
    std::fill(window.begin(), window.end(), cfloat());
    scale(soft.means, d_unitary, &window[state.first]);
    d_forward.execute_into(d_own.data());
    blend(d_own, 1, state.others.data(), 1, d_means.data());
    std::fill(window.begin(), window.end(), cfloat());
    blend({ soft.observed, count }, d_unitary, soft.means.data(), -d_unitary, &window[state.first]);
    const span<const cfloat> innovation = d_forward.execute();

    // Every symbol has magnitude one, so its variance is one less the power of its mean.
    constexpr float least_variance = 1e-3F, most_share = 0.9F;
    const float posterior =
        std::max(1 - energy(soft.means) / static_cast<float>(count), least_variance);
    state.known.resize(window.size());
    state.prior = std::min(
        soft.noise * snr_for_reduction(sent.error, std::min(posterior / soft.noise, most_share)),
        1.0F);
    densities error_variance;
    for_each_band([&](std::size_t b, std::size_t first, std::size_t bins) {
        const float snr = state.prior * sent.error[b] / soft.noise;
        error_variance[b] = soft.noise * snr / (1 + snr);
        blend({ &d_means[first], bins }, 1, &innovation[first], -snr, &state.known[first]);
    });
    if (state.echoes > 0)
        for (block::antenna& branch : state.antennas)
            measure_channel(state, branch, sent.signal, error_variance);
}

feedback_equalizer::result feedback_equalizer::equalize(const block& state,
                                                        const signal_spectrum& sent)
{
    densities variances = sent.error;
    for (float& each : variances)
        each *= state.prior;
    const float reduction = std::clamp(weigh(state, variances, state.known.data()), 1e-7F, 0.999F);
    const float noise = state.prior / snr_for_reduction(sent.error, reduction);
    for_each_band([&](std::size_t b, std::size_t first, std::size_t bins) {
        const span<cfloat> out = d_inverse.in().subspan(first, bins);
        blend(out, (noise + variances[b]) * d_unitary, &state.known[first], d_unitary, out.data());
    });
    return { d_inverse.execute(), noise };
}

// One step of expectation maximisation for the error of the pilots' estimate. That error comes from
// the pilots' noise, the skirts, and echoes whose phase turns between two pilots.
void feedback_equalizer::measure_channel(const block& state,
                                         block::antenna& branch,
                                         const densities& signal,
                                         const densities& error_variance)
{
    const std::size_t size = d_means.size();
    volk_32fc_x2_multiply_32fc(d_residual.data(), branch.response.data(), d_means.data(), size);
    blend(branch.spectrum, 1, d_residual.data(), -1, d_residual.data());
    const span<cfloat> step = d_inverse.in();
    multiply_conjugate(d_residual, d_own.data(), 1, step.data());

    const float power = energy(branch.from_pilots) / static_cast<float>(size) + 1e-30F;
    const float regulariser = (state.has_skirts ? short_pilot_precision : pilot_precision) *
                              branch.least_noise / power / static_cast<float>(size);
    float noise = 0;
    float weights = 0;
    for_each_band([&](std::size_t b, std::size_t first, std::size_t count) {
        const span<const cfloat> response(&branch.response[first], count);
        const float weight = std::min(signal[b], 1.0F);
        noise +=
            weight * (energy({ &d_residual[first], count }) + error_variance[b] * energy(response));
        weights += weight * static_cast<float>(count);

        const float known = state.share * signal[b];
        const float gain = 1 / ((known + regulariser) * static_cast<float>(size));
        const span<cfloat> bins = step.subspan(first, count);
        blend(bins,
              gain,
              response.data(),
              gain * (known - state.share * error_variance[b]),
              bins.data());
        blend(bins, 1, &branch.from_pilots[first], -gain * known, bins.data());
    });
    // The soft symbols have absorbed some noise, so this estimate is biased low.
    branch.noise = std::max(noise / weights,
                            (state.has_skirts ? short_pilot_noise_share : 1) * branch.least_noise);

    // The taps beyond the last echo hold only noise.
    const span<cfloat> taps = d_inverse.execute();
    std::rotate(taps.begin(), taps.begin() + tap_index(state.first_echo, size), taps.end());
    const auto echoes = static_cast<std::size_t>(state.echoes);
    const span<const cfloat> beyond = taps.subspan(echoes, std::min(2 * echoes, size - echoes));
    branch.taps.assign(taps.begin(), taps.begin() + echoes);
    branch.tap_noise = energy(beyond) / static_cast<float>(beyond.size());
}

//! Writes the power delay profile of the blocks' taps, less their noise, to d_powers.
void feedback_equalizer::measure_delay_profile(const std::vector<block*>& blocks,
                                               std::size_t antenna)
{
    d_sums.clear();
    float weight = 1e-9F;
    float noise = 0;
    for (const block* state : blocks) {
        const block::antenna& branch = state->antennas[antenna];
        d_sums.resize(std::max(d_sums.size(), branch.taps.size()));
        for (std::size_t k = 0; k < branch.taps.size(); ++k)
            d_sums[k] += state->share * std::norm(branch.taps[k]);
        weight += state->share;
        noise += state->share * branch.tap_noise;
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
        for (block* state : blocks) {
            block::antenna& branch = state->antennas[a];
            if (branch.taps.empty())
                continue;
            std::fill(taps.begin(), taps.end(), cfloat());
            for (std::size_t k = 0; k < branch.taps.size(); ++k)
                taps[tap_index(state->first_echo + static_cast<int>(k), taps.size())] =
                    branch.taps[k] * (d_powers[k] / (d_powers[k] + branch.tap_noise + 1e-30F));
            blend(branch.from_pilots, 1, d_forward.execute().data(), 1, branch.response.data());
        }
    }
}

} // namespace gr::aerocpm
