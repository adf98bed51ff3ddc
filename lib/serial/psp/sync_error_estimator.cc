// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/sync_error_estimator.h"

#include "dsp/phase_ops.h"
#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

using group = window_residual::group;
constexpr std::size_t group_symbols = window_residual::group_symbols;

//! A window with fewer non-silent symbols than this cannot be told from noise.
constexpr float least_symbols = 16;

//! These limits lie just above the apparent Es/N0 with which the best path fits noise alone.
constexpr float least_binary_esn0 = 1.9F, least_quaternary_esn0 = 4;
//! With a wandering frequency each group has its own phase, so noise fits better. The wander may
//! leave `allowed_wandering_error` rad^2 per unit of h, just under what a wrong bit rate leaves.
constexpr float least_wandering_esn0 = 8, allowed_wandering_error = 0.1F;
//! A wandering frequency multiplies the variance of the frequency and h estimates by about this.
constexpr double wandering_variance = 100;
//! A signal at another bit rate can fit roughly, but its transitions fall within the symbols. So
//! above `rough_phase_error` rad^2, at most `most_weak_bits` of the bits may have an LLR below
//! `weak_llr` times the mean.
constexpr float rough_phase_error = 0.01F, weak_llr = 0.3F, most_weak_bits = 0.04F;
//! The truncated pulse leaves an error of its own, so weights are computed from no higher Es/N0.
constexpr float most_trusted_esn0 = 100;
//! The noise is taken to be at least this share of the signal, which bounds the LLRs.
constexpr double least_noise = 1e-4;

//! A smooth pulse leaves about this share of the variance that a rectangular one gives the slope.
constexpr double smoothed_share = 0.4;
//! The timing detector is linear up to about this error, in symbols.
constexpr double timing_range = 0.3;
//! A phase step this far from the mean one, in radians, comes from a symbol error.
constexpr float outlier_step = 1.3F;
//! A product of two groups' sums below this share of the usual size has no usable phase.
constexpr float faint_step = 0.1F;

// The excess phase error that a good window may have, in rad^2. With M = 4 the paths lie closer, so
// some path comes nearer to a misplaced signal and the limit must be tighter. A transmitter with an
// inexact h may have an inexact pulse too, which matters more with a wider deviation.
float allowed_phase_error(const waveform& shape)
{
    constexpr double binary = 0.02, quaternary = 0.015;
    constexpr double most_widening = 1.5, most_tolerance = 0.3;
    const double inexact = std::min(shape.h_tolerance, most_tolerance) / 3 *
                           std::clamp(most_widening * shape.swing(), 1.0, most_widening);
    return static_cast<float>(std::max(shape.order == 2 ? binary : quaternary, inexact));
}

} // namespace

std::optional<float> window_report::false_lock_evidence(bool continues_burst) const
{
    // A window counts with this value if it has the signal's power but fails or resembles noise.
    constexpr float failed = 3;
    if (continues_burst)
        return is_like_noise() ? failed : std::max(phase_error, -1.0F);
    return esn0 > faded_esn0 && phase_error > 0 ? std::optional(failed) : std::nullopt;
}

sync_error_estimator::sync_error_estimator(const waveform& shape)
    : d_residual(shape),
      d_samples(shape.working_samples()),
      d_least_esn0(shape.order == 2 ? least_binary_esn0 : least_quaternary_esn0),
      d_allowed_error(allowed_phase_error(shape)),
      d_index(static_cast<float>(shape.indices[0])),
      d_random_slopes(
          static_cast<float>(smoothed_share * pi * pi * (shape.order * shape.order - 1) / 3)),
      d_h_free(shape.h_tolerance > 0)
{
}

/* The phase error that is not noise, in rad^2, weighted by how much each group is modulated. A tone
 * fits at any bit rate and timing, and would hide how badly a lone sync word fits. */
error_estimate sync_error_estimator::modulated_excess() const
{
    double along = 0;
    double squares = 0;
    double weights = 1e-30;
    double squared_weights = 1e-30;
    for (const group& each : d_residual.groups()) {
        const double weight = each.information;
        along += weight * (each.sum * std::conj(each.carrier)).real();
        squares += weight * (each.squares * std::conj(each.carrier * each.carrier)).real();
        weights += weight;
        squared_weights += weight * weight;
    }
    const double groups = weights * weights / squared_weights;
    if (!d_report.measures_clock())
        return {};
    const auto size = static_cast<double>(group_symbols * d_samples);
    const double signal = std::pow(along / weights / size, 2) + 1e-36;
    return { 1 - squares / weights / size / signal,
             groups * size * std::pow(signal / d_report.noise, 2) };
}

//! Noise scatters the residual equally in phase and in quadrature with the carrier. A wrong fit
//! scatters it in quadrature only, so the difference of the two variances is the phase error.
void sync_error_estimator::estimate_snr()
{
    double along = 0;
    double power = 0;
    double squares = 0;
    d_live = 0;
    for (const group& each : d_residual.groups()) {
        if (each.carrier == cfloat())
            continue;
        along += (each.sum * std::conj(each.carrier)).real();
        squares += (each.squares * std::conj(each.carrier * each.carrier)).real();
        power += each.power;
        d_live += static_cast<float>(group_symbols * d_samples);
    }
    const double count = std::max(d_live, 1.0F);
    const double signal = std::pow(along / count, 2);
    const double noise = std::max(power / count - signal, least_noise * signal) + 1e-36;
    d_report.amplitude = static_cast<float>(along / count);
    d_report.noise = static_cast<float>(noise);
    d_report.esn0 = static_cast<float>(static_cast<double>(d_samples) * signal / noise);
    const double allowed = d_wanders ? allowed_wandering_error * d_h : d_allowed_error;
    const double excess = signal - squares / count - 3 * noise / std::sqrt(count);
    d_report.ripple = static_cast<float>(squares / count / (signal + 1e-36) - 1);
    d_report.phase_error = -d_report.ripple / static_cast<float>(allowed);
    const error_estimate modulated = modulated_excess();
    d_report.good = d_live >= least_symbols * static_cast<float>(d_samples) &&
                    d_report.esn0 > (d_wanders ? least_wandering_esn0 : d_least_esn0) &&
                    excess < allowed * signal &&
                    modulated.value < allowed + 4 / std::sqrt(modulated.weight + 1e-9);
    d_report.modulated_phase_error = static_cast<float>(modulated.value / allowed);
    d_is_rough = d_wanders || excess > rough_phase_error * signal;
}

//! True if few of the non-silent symbols have a weak LLR.
bool sync_error_estimator::eye_is_open(const float* llrs, std::size_t bits) const
{
    std::vector<float> sizes;
    for (std::size_t i = 0; i < d_residual.groups().size() * group_symbols * bits; ++i)
        if (d_residual.groups()[i / bits / group_symbols].power >
            d_report.amplitude * d_report.amplitude)
            sizes.push_back(std::abs(llrs[i]));
    const auto count = static_cast<float>(sizes.size());
    const float weak = weak_llr * mean_magnitude(sizes);
    const auto is_weak = [weak](float size) { return size < weak; };
    return static_cast<float>(std::count_if(sizes.begin(), sizes.end(), is_weak)) <
           most_weak_bits * count;
}

void sync_error_estimator::estimate_timing()
{
    double gradient = 0;
    double curvature = 0;
    double late_gradient = 0;
    double late_curvature = 0;
    double inertia = 0;
    double time = (1 - static_cast<double>(d_residual.groups().size())) * group_symbols / 2;
    for (const group& each : d_residual.groups()) {
        // A timing error turns each sample by the phase slope there. The part that is common to the
        // neighbouring groups looks like a carrier phase, so it is left out.
        const double weight = each.information;
        const double pull =
            weight > 0
                ? -((each.sloped - each.mean_slope * each.sum) * std::conj(each.carrier)).imag()
                : 0;
        gradient += pull;
        curvature += weight;
        late_gradient += time * pull;
        late_curvature += time * weight;
        inertia += time * time * weight;
        time += group_symbols;
    }
    d_report.activity =
        static_cast<float>(curvature / (d_live + 1)) / (d_random_slopes * d_h * d_h);
    const double amplitude = d_report.amplitude;
    const double snr = std::min(d_report.esn0, most_trusted_esn0) / static_cast<double>(d_samples);
    d_report.timing = {
        std::clamp(gradient / (amplitude * (curvature + 1) + 1e-30), -timing_range, timing_range),
        2 * snr * curvature
    };
    const double centre = d_report.timing_centre = late_curvature / (curvature + 1e-9);
    inertia = std::max(inertia - centre * late_curvature, 1.0);
    d_report.stretch = { (late_gradient - centre * gradient) / (amplitude * inertia + 1e-30),
                         2 * snr * inertia };
}

//! From group to group, the residual turns by the frequency error, plus the error in h times the
//! symbols' levels. A linear regression separates the two.
void sync_error_estimator::estimate_frequency_and_h()
{
    double count = 0;
    double x = 0;
    double y = 0;
    double xx = 0;
    double xy = 0;
    double outliers = 0;
    const std::vector<group>& groups = d_residual.groups();
    d_steps.clear();
    for (std::size_t g = 1; g < groups.size(); ++g)
        d_steps.push_back(groups[g].sum * std::conj(groups[g - 1].sum));
    d_angles.resize(d_steps.size());
    angles(d_steps, d_angles.data());
    const float usual = std::arg(sum(d_steps));
    const float faint =
        faint_step *
        std::pow(d_report.amplitude * static_cast<float>(group_symbols * d_samples), 2.0F);
    for (std::size_t g = 0; g < d_steps.size(); ++g) {
        if (std::abs(d_angles[g] - usual) > outlier_step ||
            std::norm(d_steps[g]) <= faint * faint) {
            ++outliers;
            continue;
        }
        const double turned = pi * (groups[g + 1].turns - groups[g].turns);
        count += 1;
        x += turned;
        y += d_angles[g];
        xx += turned * turned;
        xy += turned * d_angles[g];
    }
    count = std::max(count, 1.0);
    const double spread = std::max(xx - x * x / count, 0.0);
    const double variance = (d_wanders ? wandering_variance : 1) /
                            (group_symbols * std::min(d_report.esn0, most_trusted_esn0) + 1e-9);
    const double span = 2 * pi * group_symbols * count;
    // The steps' phase noise cancels in their sum, except at the ends and at each outlier.
    d_report.frequency = { y / span, span * span / (variance * (2 + outliers)) };
    d_report.mean_turn = static_cast<float>(2 * x / span);
    if (d_h_free)
        d_report.h_scale = { (xy - x * y / count) / (spread + 1), spread / variance };
}

template <typename Count>
void sync_error_estimator::fit_symbols(Count samples, std::size_t count)
{
    d_report.fits.resize(count);
    d_report.powers.resize(count);
    const float share = 1 / static_cast<float>(samples);
    const cfloat* z = d_residual.z();
    float* __restrict fit = d_report.fits.data();
    float* __restrict power = d_report.powers.data();
    for (const group& each : d_residual.groups()) {
        const cfloat back = share * std::conj(each.carrier);
        for (std::size_t k = 0; k < group_symbols; ++k, z += samples) {
            cfloat total = z[0];
            float squares = std::norm(z[0]);
            for (std::size_t i = 1; i < samples; ++i) {
                total += z[i];
                squares += std::norm(z[i]);
            }
            *fit++ = (total * back).real();
            *power++ = share * squares;
        }
    }
}

void sync_error_estimator::measure(const detection& decided, std::size_t first, std::size_t count)
{
    d_wanders = decided.wanders();
    d_h = static_cast<float>(decided.model.scale * d_index);
    d_residual.measure(decided, first, count);
    d_report.timed_symbols = d_residual.timed_symbols();
    d_report.changes = d_residual.changes();
    if (d_samples == 2)
        fit_symbols(std::integral_constant<std::size_t, 2>(), count);
    else
        fit_symbols(d_samples, count);
    estimate_snr();
    const std::size_t bits = decided.model.bits;
    if (d_report.good && d_is_rough)
        d_report.good = eye_is_open(decided.llrs + first * bits, bits);
    estimate_timing();
    estimate_frequency_and_h();
}

} // namespace gr::aerocpm
