// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/ce_demodulator.h"

#include "dsp/phase_ops.h"
#include "dsp/vector_ops.h"

#include <algorithm>
#include <array>

namespace gr::aerocpm {
namespace {

//! Above this SNR per sample, as a ratio, the unwrapped phase is a better first estimate than the
//! bare carrier.
constexpr float unwrapping_snr = 6;
//! Above this phase variance in rad^2, the residual carrier is too weak for a first estimate.
constexpr float widest_carrier_start = 1.3F;
//! The least symbol variance that iterating from the bare carrier reaches, however high the SNR.
constexpr float carrier_start_variance = 0.05F;

//! The power of the part of sin(x) that is uncorrelated with x, for a Gaussian x of this variance.
float distortion(float variance)
{
    const float decay = std::exp(-variance);
    return std::max((1 - decay * decay) / 2 - variance * decay, 0.0F);
}

ce_spec spread_if(bool wanted, ce_spec spec)
{
    spec.spread = spec.spread && wanted;
    return spec;
}

} // namespace

ce_block_demodulator::ce_block_demodulator(const ce_spec& spec, ce_goal goal)
    : d_map(spread_if(goal.uncoded.has_value(), spec)),
      d_last(spread_if(!goal.uncoded, spec)),
      d_uncoded(std::move(goal.uncoded)),
      d_ample(goal.ample_variance),
      d_size(spec.fft_size),
      d_power(static_cast<float>(spec.sigma * spec.sigma)),
      d_full(d_size),
      d_half(spec.fft_size >= 8 * spec.symbols ? d_size / 2 : d_size),
      d_unwrapper(d_size, spec.symbols),
      d_now{ std::vector<cfloat>(spec.symbols) },
      d_soft_symbols(spec.symbols),
      d_scratch(spec.symbols),
      d_residual(d_size),
      d_angles(d_size)
{
}

bool ce_block_demodulator::starts_from_carrier(float noise_variance) const
{
    return !d_uncoded && d_power <= widest_carrier_start &&
           (noise_variance * unwrapping_snr >= 1 || d_ample > carrier_start_variance);
}

std::size_t ce_block_demodulator::bins_needed(float noise_variance) const
{
    return starts_from_carrier(noise_variance) ? d_half.inverse.size() : d_size;
}

//! Transforms the spectrum to a block in time. If `taper` is above zero, a Gaussian low-pass filter
//! comes first, whose gain is 1/e at `taper` cycles per sample.
span<const cfloat>
ce_block_demodulator::to_time(workspace& at, const equalized_spectrum& spectrum, double taper)
{
    const span<cfloat> bins = at.inverse.in();
    const std::size_t half = bins.size() / 2;
    const float gain = spectrum.gain / std::sqrt(static_cast<float>(d_size));
    const double slope = -spectrum.delay / static_cast<double>(d_size);
    const cfloat lowest = gain * phasor(-slope * static_cast<double>(half));
    mix(spectrum.bins.first(half), 0, gain, slope, bins.data());
    mix(spectrum.bins.subspan(d_size - half), 0, lowest, slope, &bins[half]);
    for (std::size_t k = 0; taper > 0 && k < bins.size(); ++k) {
        const double frequency =
            static_cast<double>(std::min(k, bins.size() - k)) / static_cast<double>(d_size);
        bins[k] *= static_cast<float>(std::exp(-std::pow(frequency / taper, 2)));
    }
    return at.inverse.execute();
}

void ce_block_demodulator::start_from_angles(bool follow)
{
    d_map.to_symbols(
        d_unwrapper.unwrap(d_angles, follow), static_cast<float>(d_size), d_now.symbols.data());
    d_now.variance = d_floor * (1 + d_noise);
}

//! Adds the smoothed residual's phase to that of the soft symbols, which corrects cycle slips.
void ce_block_demodulator::start_from_residual(std::size_t smoothing)
{
    update_soft_symbols(1);
    remodulate(d_full);
    const span<const float> phase = d_full.real.signal();
    unit_phasors(phase, d_residual.data());
    multiply_conjugate(d_full.inverse.out(), d_residual.data(), 1, d_residual.data());
    for (std::size_t pass = 0; pass < smoothing; ++pass) {
        const cfloat first = d_residual.front();
        cfloat before = d_residual.back();
        for (std::size_t i = 0; i < d_size; ++i)
            d_residual[i] =
                0.5F * d_residual[i] + 0.25F * (std::exchange(before, d_residual[i]) +
                                                (i + 1 < d_size ? d_residual[i + 1] : first));
    }
    angles(d_residual, d_angles.data());
    std::transform(phase.begin(), phase.end(), d_angles.begin(), d_angles.begin(), std::plus<>());
    start_from_angles();
}

//! Moves the soft symbols towards their posterior means. Returns the phase error's variance.
float ce_block_demodulator::update_soft_symbols(float damping)
{
    float shrink = 1 / (1 + d_now.variance);
    float left = 1 - shrink;
    d_scratch = d_now.symbols;
    if (d_uncoded) {
        const float decided = d_uncoded->denoise(d_scratch, d_now.variance);
        left = std::min(left, decided);
        shrink = 1;
    }
    blend(d_soft_symbols, 1 - damping, d_scratch.data(), damping * shrink, d_soft_symbols.data());
    return d_power * left;
}

void ce_block_demodulator::remodulate(workspace& at)
{
    d_map.to_bins(d_soft_symbols.data(), at.real.bins());
    at.real.bins()[0] = d_now.carrier;
    at.real.inverse();
}

// Iterates remodulation and demodulation. The block's component in quadrature with the estimated
// phase is g times the phase error, where g is the mean cosine of that error. The bins above the
// signal's band measure the distortion that remains.
void ce_block_demodulator::refine(workspace& at, int rounds, bool from_carrier)
{
    const span<const cfloat> block = at.inverse.out();
    const span<float> signal = at.real.signal();
    const auto size = static_cast<float>(block.size());
    const std::size_t band = d_soft_symbols.size();
    std::fill(d_soft_symbols.begin(), d_soft_symbols.end(), cfloat());
    d_now.carrier = 0;
    for (int round = 0; round < rounds; ++round) {
        float residual_variance = d_power;
        if (round == 0 && from_carrier) {
            std::transform(
                block.begin(), block.end(), signal.begin(), [](cfloat x) { return x.imag(); });
        } else {
            residual_variance = update_soft_symbols(round > 1 ? 0.75F : 1);
            remodulate(at);
            d_residual_mean = derotate(block, signal.data(), signal.data()) / size;
            d_now.carrier += std::arg(d_residual_mean);
        }
        at.real.forward();
        const float gain = std::exp(-residual_variance / 2);
        d_map.to_symbols(at.real.bins(), size * gain, d_now.symbols.data());
        blend(d_now.symbols, 1, d_soft_symbols.data(), 1, d_now.symbols.data());
        const float above =
            energy(at.real.bins().subspan(band + 1, band)) * 2 / (size * size * d_power);
        const float unexplained =
            std::max(0.7F * distortion(residual_variance) / d_power, 2 * (above - d_floor));
        d_now.variance = (d_floor + unexplained) / (gain * gain);
        if (round > 0 && d_now.variance < d_ample)
            break;
    }
}

//! Tests for cycle slips: at a slip, the residual's real part drops for several samples.
bool ce_block_demodulator::residual_is_noise()
{
    remodulate(d_full);
    unit_phasors(d_full.real.signal(), d_residual.data());
    multiply_conjugate(d_full.inverse.out(), d_residual.data(), 1, d_residual.data());
    const float least = std::min(std::max(1 - 3.3F * std::sqrt(d_noise / 6), 0.2F), 0.8F);
    for (std::size_t i = 0; i < d_size; ++i)
        if (d_residual[i].real() + d_residual[(i + 1) % d_size].real() +
                d_residual[(i + 2) % d_size].real() <
            3 * least)
            return false;
    return true;
}

void ce_block_demodulator::search(const equalized_spectrum& spectrum)
{
    constexpr int rounds = 3;
    estimate best = d_now;
    const auto good_enough = [&](int more_rounds, bool from_carrier) {
        refine(d_full, more_rounds, from_carrier);
        d_now.score =
            std::abs(d_residual_mean) -
            (d_uncoded ? 0 : d_noise * energy(d_soft_symbols) / (2 * static_cast<float>(d_size)));
        const bool better = d_now.score > best.score;
        const bool done =
            better && (d_uncoded || d_noise * unwrapping_snr < 1) && residual_is_noise();
        if (better)
            best = d_now;
        d_now = best;
        return done;
    };
    best.score = -1;
    constexpr std::array<std::pair<double, bool>, 4> starts{
        { { 0, false }, { 0.35, false }, { 0, true }, { 0.2, false } }
    };
    for (const auto& [taper, follow] : starts) {
        angles(to_time(d_full, spectrum, taper), d_angles.data());
        if (taper > 0)
            to_time(d_full, spectrum);
        start_from_angles(follow);
        if (good_enough(rounds, false))
            return;
        for (std::size_t smoothing = 1; d_uncoded && smoothing <= 3; smoothing += 2) {
            start_from_residual(smoothing);
            if (good_enough(rounds, false))
                return;
        }
    }
    good_enough(2 * rounds, true);
}

float ce_block_demodulator::demodulate(const equalized_spectrum& spectrum,
                                       float noise_variance,
                                       cfloat* symbols)
{
    d_noise = noise_variance;
    d_floor = noise_variance * static_cast<float>(d_soft_symbols.size()) /
              (d_power * static_cast<float>(d_size));
    if (starts_from_carrier(noise_variance)) {
        to_time(d_half, spectrum);
        refine(d_half, 3, true);
    } else if (d_uncoded || d_power > widest_carrier_start) {
        search(spectrum);
    } else {
        angles(to_time(d_full, spectrum), d_angles.data());
        start_from_angles();
        refine(d_full, 1, false);
    }
    d_last.despread(d_now.symbols, 1, symbols);
    // A cycle slip leaves no residual, but shows in the symbols' power.
    const float power = energy(d_now.symbols) / static_cast<float>(d_now.symbols.size());
    return d_now.variance + std::max(power - 1.5F * (1 + d_now.variance), 0.0F);
}

} // namespace gr::aerocpm
