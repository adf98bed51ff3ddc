// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/common/channel_estimator.h"

#include "dsp/vector_ops.h"
#include "serial/common/psp_trellis.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::aerocpm {
namespace {

constexpr auto bins = channel_estimator::bins;

//! Below this spectral density the signal says little about the response, so the steps shrink.
constexpr float faint_density = 0.03F;
//! A bin's step is normalised by the larger of its expected and actual power, which keeps NLMS
//! stable on a repeating pattern's spectral lines. On random data a step then has this mean size.
constexpr float mean_step = 0.63F;

// The loop's gains, for a full-length window after a longest batch. The loop passes under 2% of the
// noise, and follows a notch that turns by 0.03 rad per batch with an error of -40 dB.
constexpr float response_gain = 0.3F, velocity_gain = 0.05F, velocity_leak = 0.02F;
constexpr float noise_gain = 0.25F;
//! The noise is taken as at least this share of the signal, which bounds the filter's gain.
constexpr float least_noise = 1e-3F;

//! The filter goes on when echoes add this share to the noise (0.25 dB), and off at half of it.
constexpr float harmful_echoes = 0.06F;
//! The truncated pulse and the resampler leave about this share of the signal as distortion.
constexpr float own_distortion = 4e-3F;

//! Echoes centred over `off_centre` samples from zero move back by `centring_step` per update.
constexpr double centring_step = 0.01, off_centre = 3;

//! Returns the mean of weights[k] a[k] conj(b[k]).
cfloat weighted_product(const std::vector<float>& weights, const samples& a, const samples& b)
{
    const float* const x = as_floats(a).data();
    const float* const y = as_floats(b).data();
    float re = 0;
    float im = 0;
#pragma omp simd reduction(+ : re, im)
    for (std::size_t k = 0; k < bins; ++k) {
        re += weights[k] * (x[2 * k] * y[2 * k] + x[2 * k + 1] * y[2 * k + 1]);
        im += weights[k] * (x[2 * k + 1] * y[2 * k] - x[2 * k] * y[2 * k + 1]);
    }
    return cfloat(re, im) / static_cast<float>(bins);
}

void multiply(samples& x, cfloat factor) { mix(x, 0, factor, 0, x.data()); }

} // namespace

float channel_state::snr() const
{
    float total = 0;
    for (const antenna& branch : antennas)
        total += branch.power / branch.noise;
    return total;
}

float channel_state::speed(const std::vector<float>& density) const
{
    float total = 0;
    for (const antenna& branch : antennas)
        total += weighted_product(density, branch.velocity, branch.velocity).real() / branch.noise;
    return total / (snr() + 1e-30F);
}

channel_state channel_state::mirrored() const
{
    channel_state other = *this;
    for (antenna& branch : other.antennas) {
        for (cfloat& bin : branch.response)
            bin = std::conj(bin);
        std::fill(branch.velocity.begin(), branch.velocity.end(), cfloat());
        branch.gain = std::conj(branch.gain);
    }
    return other;
}

channel_estimator::channel_estimator(const waveform& shape)
    : d_longest_batch(static_cast<double>(longest_batch_bits) / shape.bits)
{
    constexpr std::size_t bands = signal_spectrum::bands;
    const signal_spectrum sent(psp_trellis(shape).example(1 << 13));
    for (std::size_t k = 0; k < bins; ++k) {
        const double place = static_cast<double>(k + bins) * bands / bins - 0.5;
        const auto band = static_cast<std::size_t>(place);
        const auto late = static_cast<float>(place - std::floor(place));
        d_density.push_back((1 - late) * sent.signal[band % bands] +
                            late * sent.signal[(band + 1) % bands]);
        d_frequencies.push_back(
            static_cast<float>(std::remainder(static_cast<double>(k) / bins, 1)));
        d_dimensions += (2 * reach + 1.0F) / bins *
                        std::pow(d_density[k] / (d_density[k] + faint_density), 2.0F);
    }
}

void channel_estimator::expect(span<const cfloat> sent)
{
    d_count = sent.size();
    std::fill(std::copy(sent.begin(), sent.end(), d_forward.in().begin()), d_forward.in().end(), 0);
    d_forward.execute_into(d_sent.data());
    const auto used = static_cast<float>(d_count - 2 * reach);
    const float share = used / static_cast<float>(d_count);
    for (std::size_t k = 0; k < bins; ++k)
        d_weights[k] =
            1 / (mean_step * bins *
                 std::max(used * (d_density[k] + faint_density), share * std::norm(d_sent[k])));
}

cfloat
channel_estimator::measure(channel_state::antenna& branch, span<cfloat> window, samples& step)
{
    volk_32fc_x2_multiply_32fc(d_inverse.in().data(), branch.response.data(), d_sent.data(), bins);
    // The window's ends are left out, because they hold echoes of unknown samples.
    const span<cfloat> received = window.subspan(reach, d_count - 2 * reach);
    const span<cfloat> predicted = d_inverse.execute().subspan(reach, received.size());
    scale(predicted, 1.0F / bins, predicted.data());
    cfloat match;
    volk_32fc_x2_conjugate_dot_prod_32fc(
        &match, received.data(), predicted.data(), received.size());
    const float tiny = 1e-9F * energy(received) + 1e-30F;
    const cfloat correction = (match + tiny) / (energy(predicted) + tiny);
    mix(predicted, 0, correction, 0, predicted.data());
    blend(received, 1, predicted.data(), -1, received.data());
    std::fill(window.begin(), received.begin(), 0);
    std::fill(received.end(), window.end(), 0);

    const span<cfloat> taps = d_forward.in();
    std::fill(std::copy(window.begin(), window.end(), taps.begin()), taps.end(), 0);
    multiply_conjugate(d_forward.execute(), d_sent.data(), 1, d_inverse.in().data());
    weigh(d_inverse.in().data(), d_weights, d_inverse.in().data());
    d_inverse.execute_into(taps.data());
    std::fill(taps.begin() + reach + 1, taps.end() - reach, 0);
    step.resize(bins);
    d_forward.execute_into(step.data());
    return correction;
}

//! Takes the common delay out of the steps, as this loop and the timing loop would drift apart.
void channel_estimator::remove_common_delay(const channel_state& channel)
{
    float moment = 0;
    float inertia = 1e-30F;
    for (std::size_t a = 0; a < channel.antennas.size(); ++a) {
        const channel_state::antenna& branch = channel.antennas[a];
        for (std::size_t k = 0; k < bins; ++k) {
            const float weight = d_density[k] * d_frequencies[k] / branch.noise;
            moment += weight * (d_steps[a][k] * std::conj(branch.response[k])).imag();
            inertia += weight * d_frequencies[k] * std::norm(branch.response[k]);
        }
    }
    for (std::size_t a = 0; a < channel.antennas.size(); ++a)
        for (std::size_t k = 0; k < bins; ++k)
            d_steps[a][k] -=
                channel.antennas[a].response[k] * cfloat(0, moment / inertia * d_frequencies[k]);
}

/*! Keeps changing echoes within `reach` of zero delay. The timing loop takes up the shift.
 *
 * A response with a flat magnitude is moved all the way. It is only a delay, which summarise()
 * would take for echoes, and which the timing loop cannot see behind the filter.
 */
void channel_estimator::centre(channel_state& channel)
{
    double moment = 0;
    double total = 1e-60;
    float ripple = 0; // The power of the magnitude's ripple, over the noise.
    for (const channel_state::antenna& branch : channel.antennas) {
        // The response's phase step from bin to bin gives its mean delay.
        cfloat turn = 0;
        float magnitude = 0;
        float power = 0;
        for (std::size_t k = 0; k < bins; ++k) {
            turn += d_density[k] * branch.response[k] * std::conj(branch.response[(k + 1) % bins]);
            magnitude += d_density[k] / bins * std::sqrt(std::norm(branch.response[k]));
            power += d_density[k] / bins * std::norm(branch.response[k]);
        }
        ripple += (power * (1 - own_distortion) - magnitude * magnitude) / branch.noise;
        moment += turn.imag() / branch.noise;
        total += turn.real() / branch.noise;
    }
    const double delay = moment / total * bins / (2 * pi);
    if (std::abs(delay) > (ripple < harmful_echoes / 2 ? centring_step : off_centre))
        for (channel_state::antenna& branch : channel.antennas)
            delay_spectrum(
                branch.response, -std::copysign(centring_step, delay), 1, branch.response.data());
}

void channel_estimator::summarise(channel_state& channel) const
{
    static const samples flat(bins, 1);
    float distortion = 0;
    float received = 0;
    for (channel_state::antenna& branch : channel.antennas) {
        branch.gain = weighted_product(d_density, branch.response, flat);
        branch.power = weighted_product(d_density, branch.response, branch.response).real();
        branch.noise = std::max(branch.noise, least_noise * branch.power) + 1e-30F;
        const float snr = branch.power / branch.noise;
        // Each antenna's distortion is weighted by its SNR, as in the combiner.
        distortion += snr * (snr * (1 - own_distortion) - std::norm(branch.gain) / branch.noise);
        received += snr;
    }
    const float harm = distortion / (received + 1e-30F) - 3 * channel.error;
    channel.echoes = harm > harmful_echoes / (channel.echoes ? 2.0F : 1.0F);
}

void channel_estimator::update(channel_state& channel,
                               span<const span<cfloat>> windows,
                               double elapsed)
{
    const auto used = static_cast<float>(d_count - 2 * reach);
    const auto batches = static_cast<float>(std::min(elapsed / d_longest_batch, 1.0));
    const float settling = 1 / static_cast<float>(channel.updates + 1);
    const bool moves = channel.echoes && elapsed > 0;
    d_steps.resize(windows.size());
    cfloat kept = 0;
    float total_before = 1e-30F;
    float total_after = 1e-30F;
    for (std::size_t a = 0; a < windows.size(); ++a) {
        channel_state::antenna& branch = channel.antennas[a];
        const float before = branch.power / branch.noise;
        if (branch.power == 0)
            branch.response.assign(bins, std::sqrt(energy(windows[a]) / used) + 1e-15F);
        if (!moves || branch.velocity.empty())
            branch.velocity.assign(bins, 0);
        blend(branch.response,
              1,
              branch.velocity.data(),
              static_cast<float>(elapsed),
              branch.response.data());
        const cfloat correction = measure(branch, windows[a], d_steps[a]);
        multiply(branch.response, correction);
        multiply(branch.velocity, std::abs(correction - 1.0F) < 0.5F ? correction : 0);
        branch.noise += std::max(noise_gain, elapsed > 0 ? settling : 1) *
                        (energy(windows[a]) / used - branch.noise);
        branch.noise += 1e-30F;
        branch.turn *= correction;
        kept += before * branch.turn;
        total_before += before;
        total_after += before * std::norm(branch.turn);
    }
    channel.movement = 1 - std::abs(kept) / total_before * std::abs(kept) / total_after;
    if (elapsed > 0)
        remove_common_delay(channel);

    const float gain = elapsed > 0 ? std::max(settling, response_gain * std::sqrt(used / bins)) : 1;
    for (std::size_t a = 0; a < windows.size(); ++a) {
        channel_state::antenna& branch = channel.antennas[a];
        blend(branch.response, 1, d_steps[a].data(), gain, branch.response.data());
        if (moves)
            blend(branch.velocity,
                  1 - velocity_leak * batches,
                  d_steps[a].data(),
                  velocity_gain * batches / static_cast<float>(std::max(d_longest_batch, elapsed)),
                  branch.velocity.data());
    }
    channel.error = (1 - gain) * (1 - gain) * channel.error + gain * gain * d_dimensions / used;
    channel.updates = elapsed > 0 ? std::min(channel.updates + 1, 100) : 1;
    if (moves)
        centre(channel);
    summarise(channel);
}

} // namespace gr::aerocpm
