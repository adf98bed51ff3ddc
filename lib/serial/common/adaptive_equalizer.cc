// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/common/adaptive_equalizer.h"

#include "dsp/loop_gain.h"
#include "dsp/vector_ops.h"
#include "ofdm/mmse_equalizer.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::aerocpm {
namespace {

//! The estimator takes this many steps on its first window, to fit that window closely.
constexpr int starting_steps = 3;
//! The share of the constant v (see design_filters()) that is used. Half of v gives as few bit
//! errors as all of it, and leaves the noise white enough for the tracker's tests.
constexpr float skirt_share = 0.5F;
//! An empirical factor on the LLRs behind a filter, fitted to counted bit errors.
constexpr float usual_confidence = 0.87F;
constexpr float dc_gain = loop_gain(3.0 / 34);

} // namespace

adaptive_equalizer::adaptive_equalizer(const waveform& shape, const sample_history& history)
    : d_shape(shape),
      d_estimator(shape),
      d_filters(history.antennas()),
      d_weights(history.antennas()),
      d_received(history.antennas())
{
    for (std::size_t a = 0; a < history.antennas(); ++a)
        d_antennas.emplace_back(shape, history, a);
    for (const float density : d_estimator.density())
        d_distances.push_back(std::pow(density, signal_spectrum::error_exponent));
    select(0);
}

std::int64_t adaptive_equalizer::margin() const
{
    return d_antennas[0].margin() + std::llround(guard * d_shape.symbol_samples /
                                                 static_cast<double>(d_shape.working_samples()));
}

void adaptive_equalizer::set_gate(time_gate gate)
{
    for (resampler& each : d_antennas)
        each.gate = gate;
}

void adaptive_equalizer::select(std::size_t antenna)
{
    d_selected = antenna;
    d_channel = { std::vector<channel_state::antenna>(antennas()) };
    d_filters_windows = false;
    d_filter_frequency.reset();
}

void adaptive_equalizer::select(std::size_t antenna, const samples& filter, double frequency)
{
    select(antenna);
    std::fill(d_filters.begin(), d_filters.end(), samples());
    d_filters[antenna].resize(bins);
    scale(filter, 1.0F / bins, d_filters[antenna].data());
    d_filters_windows = true;
    d_filter_frequency = frequency;
}

channel_state adaptive_equalizer::channel() const
{
    channel_state state = d_channel;
    for (std::size_t a = 0; a < antennas(); ++a)
        state.antennas[a].dc = dc(a);
    return state;
}

void adaptive_equalizer::set_channel(channel_state channel, std::size_t antenna)
{
    select(antenna);
    d_channel = std::move(channel);
    for (std::size_t a = 0; a < antennas(); ++a)
        set_dc(a, d_channel.antennas[a].dc);
    if (knows_channel())
        design(0);
}

std::size_t adaptive_equalizer::best_antenna() const
{
    const auto& all = d_channel.antennas;
    const auto is_worse = [](const auto& a, const auto& b) {
        return a.power / a.noise < b.power / b.noise;
    };
    return knows_channel() ? std::max_element(all.begin(), all.end(), is_worse) - all.begin()
                           : d_selected;
}

float adaptive_equalizer::power() const
{
    float total = 0;
    for (const channel_state::antenna& branch : d_channel.antennas)
        total += branch.power;
    return total / static_cast<float>(antennas());
}

std::vector<cfloat> adaptive_equalizer::response(std::size_t points) const
{
    std::vector<cfloat> picked;
    for (std::size_t i = 0; knows_channel() && i < points; ++i)
        picked.push_back(d_channel.antennas[0].response[(bins / 2 + i * bins / points) % bins]);
    return picked;
}

void adaptive_equalizer::read(const placement& where, span<cfloat> out) const
{
    if (d_filters_windows)
        return filter(where, out);
    if (is_bypassed())
        return d_antennas[d_selected].read(where, out);
    d_antennas[0].read(where, d_weights[0], out);
    thread_local std::vector<cfloat> branch;
    branch.resize(out.size());
    for (std::size_t a = 1; a < antennas(); ++a) {
        d_antennas[a].read(where, d_weights[a], branch);
        blend(out, 1, branch.data(), 1, out.data());
    }
}

void adaptive_equalizer::filter(const placement& where, span<cfloat> out) const
{
    constexpr std::size_t hop = bins - 2 * guard;
    const std::size_t blocks = ceil_div(out.size(), hop);
    placement tuned = where;
    tuned.frequency = d_filter_frequency.value_or(where.frequency);
    thread_local samples block(bins), spectrum(bins), sum, branch;
    sum.resize(std::max(sum.size(), blocks * bins));
    branch.resize(std::max(branch.size(), blocks * hop + 2 * guard));
    const std::size_t filled = out.size() + 2 * guard;
    std::fill_n(branch.data() + filled, blocks * hop - out.size(), cfloat());
    bool is_first = true;
    for (std::size_t a = 0; a < antennas(); ++a) {
        if (d_filters[a].empty())
            continue;
        d_antennas[a].read(tuned, { branch.data(), filled });
        for (std::size_t b = 0; b < blocks; ++b) {
            cfloat* const part = is_first ? &sum[b * bins] : spectrum.data();
            std::copy_n(&branch[b * hop], bins, block.begin());
            d_forward.execute_on(block.data(), part);
            volk_32fc_x2_multiply_32fc(part, part, d_filters[a].data(), bins);
            if (!is_first)
                blend(spectrum, 1, &sum[b * bins], 1, &sum[b * bins]);
        }
        is_first = false;
    }
    for (std::size_t b = 0; b < blocks; ++b) {
        d_inverse.execute_on(&sum[b * bins], spectrum.data());
        std::copy_n(&spectrum[guard], std::min(hop, out.size() - b * hop), &out[b * hop]);
    }
    if (d_filter_frequency) {
        const double turns = (tuned.frequency - where.frequency) * where.step /
                             d_shape.symbol_samples /
                             static_cast<double>(d_shape.working_samples());
        mix(out, 0, phasor(-turns * static_cast<double>(out.size() - 1) / 2), turns, out.data());
    }
}

void adaptive_equalizer::learn(const remodulation& decided, double elapsed)
{
    d_estimator.expect(decided.sent);
    std::vector<span<cfloat>> windows;
    for (int step = 0; step < (elapsed > 0 ? 1 : starting_steps); ++step) {
        windows.clear();
        for (std::size_t a = 0; a < antennas(); ++a) {
            d_received[a].resize(decided.window_samples);
            d_antennas[a].read(decided.where, d_received[a]);
            windows.emplace_back(&d_received[a][decided.offset], decided.sent.size());
        }
        d_estimator.update(d_channel, windows, elapsed);
    }
    if (elapsed > 0 && !is_bypassed() && decided.where.step > 0)
        for (std::size_t a = 0; a < antennas(); ++a)
            d_antennas[a].dc += dc_gain * d_antennas[a].dc_in(windows[a], decided);
}

void adaptive_equalizer::design(double ahead)
{
    // One antenna keeps its level, so that switching the filter on or off makes no step. Several
    // antennas are combined to an amplitude of one.
    const float level = antennas() == 1 ? std::sqrt(d_channel.antennas[0].power) : 1;
    for (channel_state::antenna& branch : d_channel.antennas)
        branch.turn = 1;
    d_filter_frequency.reset();
    d_filters_windows = d_shape.equalizes && d_channel.echoes;
    if (d_filters_windows)
        return design_filters(ahead, level);
    float snr = 1e-30F;
    for (const channel_state::antenna& branch : d_channel.antennas)
        snr += std::norm(branch.gain) / branch.noise;
    for (std::size_t a = 0; a < antennas(); ++a)
        d_weights[a] = std::conj(d_channel.antennas[a].gain) / (d_channel.antennas[a].noise * snr);
}

// Compares the output's mean noise and distortion with the same weighted by the spectrum of error
// events. Unless h is 1/2, events of many shapes are about equally likely, and the events that meet
// more noise dominate.
float adaptive_equalizer::confidence_of(const std::vector<float>& snrs,
                                        float constant,
                                        float level) const
{
    const std::vector<float>& density = d_estimator.density();
    const bool events_adapt = d_shape.order > 2 || d_shape.indices[0] != 0.5;
    // An event's odds are modelled as its noise to the power 2^-roots.
    const int roots = d_shape.order > 2 ? 3 : 2;
    float everywhere = 0;
    float on_events = 1e-30F;
    float events = 0;
    for (std::size_t k = 0; k < bins; ++k) {
        const float gain = level * (density[k] + constant) / (1 + density[k] * snrs[k]);
        const float bias = gain * snrs[k] - 1;
        const float error = gain * gain * snrs[k] + density[k] * bias * bias;
        float odds = events_adapt ? error : 1;
        for (int i = 0; i < roots; ++i)
            odds = std::sqrt(odds);
        const float weight = d_distances[k] * odds;
        everywhere += error / bins;
        on_events += weight * error;
        events += weight;
    }
    return usual_confidence * std::min(everywhere * events / on_events, 1.0F);
}

/* With S the signal's density and G the sum of |H|^2 / N over the antennas, the Wiener filter is
 * S conj(H) / N / (1 + S G). That filter cuts the spectral skirts, which hold much of the distance
 * between paths. So a constant v is added to the first S, chosen to pass error events unbiased.
 */
void adaptive_equalizer::design_filters(double ahead, float level)
{
    const std::vector<float>& density = d_estimator.density();
    std::vector<samples> responses(antennas(), samples(bins));
    std::vector<float> snrs(bins);
    for (std::size_t a = 0; a < antennas(); ++a) {
        const channel_state::antenna& branch = d_channel.antennas[a];
        blend(branch.response,
              1,
              branch.velocity.data(),
              static_cast<float>(ahead),
              responses[a].data());
        for (std::size_t k = 0; k < bins; ++k) {
            snrs[k] += std::norm(responses[a][k]) / branch.noise;
            responses[a][k] *= std::sqrt(density[k]);
        }
    }
    float unknown = 0;
    float revealed = 1e-30F;
    for (std::size_t k = 0; k < bins; ++k) {
        const float share = d_distances[k] / (1 + density[k] * snrs[k]);
        unknown += share;
        revealed += share * snrs[k];
    }
    const float constant = skirt_share * unknown / revealed;
    float passed = 1e-30F;
    for (std::size_t k = 0; k < bins; ++k)
        passed += density[k] * (density[k] + constant) * snrs[k] / (1 + density[k] * snrs[k]);
    d_confidence = confidence_of(snrs, constant, bins / passed);

    samples gains(bins);
    const samples silent(bins);
    for (std::size_t k = 0; k < bins; ++k)
        gains[k] = level / passed * (density[k] + constant) / std::sqrt(density[k]);

    // An antenna's filter is the MMSE equaliser's output when only that antenna receives `gains`.
    for (std::size_t a = 0; a < antennas(); ++a) {
        std::vector<antenna_view> views;
        for (std::size_t b = 0; b < antennas(); ++b)
            views.push_back(antenna_view::still((a == b ? gains : silent).data(),
                                                responses[b].data(),
                                                d_channel.antennas[b].noise));
        d_filters[a].resize(bins);
        mmse_equalizer{ views, d_filters[a] }.weigh(0, bins);
    }
}

} // namespace gr::aerocpm
