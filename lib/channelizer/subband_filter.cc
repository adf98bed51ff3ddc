// SPDX-License-Identifier: GPL-3.0-or-later
#include "channelizer/subband_filter.h"

#include "dsp/filter_ops.h"
#include "dsp/vector_ops.h"
#include "util/check.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::aerocpm {
namespace {

constexpr double most_ratio = 1024;

//! The transition band's share of the lower sample rate.
constexpr double transition = 0.06;
//! Kaiser's formulas for 80 dB give this beta, and a length of 5 over the transition band.
constexpr double stop_beta = 7.86, half_length = 2.5 / transition;

//! The interpolator reads a signal that is sampled twice over, and its errors are near -65 dB.
constexpr std::size_t interpolator_taps = 8, interpolator_phases = 1024;
constexpr double interpolator_beta = 6.2;

//! A smaller FFT would spend its time on the calls round it.
constexpr double least_efficient_size = 4096;

double ratio_of(const subband& wanted, double band_rate)
{
    if (wanted.sample_rate == 0)
        return 1;
    return in_range("a subband's sample_rate",
                    wanted.sample_rate,
                    band_rate / most_ratio,
                    band_rate * most_ratio) /
           band_rate;
}

//! Returns the least size that is 64 times a number with no prime factor above 5.
std::size_t fast_size(double least)
{
    for (auto rows = static_cast<std::size_t>(std::ceil(least / 64));; ++rows) {
        std::size_t rest = rows;
        for (const std::size_t factor : { 2, 3, 5 })
            while (rest % factor == 0)
                rest /= factor;
        if (rest == 1)
            return 64 * rows;
    }
}

const polyphase_filter& interpolator()
{
    static const polyphase_filter filter = [] {
        constexpr double half = interpolator_taps / 2.0;
        polyphase_filter made{ interpolator_phases, interpolator_taps, {} };
        for (std::size_t phase = 0; phase < made.phases; ++phase)
            for (std::size_t k = 0; k < made.taps; ++k) {
                const double late = (static_cast<double>(phase) + 0.5) / interpolator_phases;
                const double t = static_cast<double>(k) + 1 - half - late;
                made.table.insert(made.table.end(),
                                  2,
                                  static_cast<float>(kaiser_sinc(t, half, interpolator_beta)));
            }
        return made;
    }();
    return filter;
}

/*! Returns the response of a zero-phase band-pass filter in `count` bins, lowest frequency first.
 * The cut-offs `low` and `high` are in turns per sample, and the taps reach from -`reach` on. */
std::vector<float>
band_pass(double low, double high, std::size_t reach, std::size_t size, std::size_t count)
{
    fft forward(size, fft::forward);
    const double width = high - low;
    for (std::size_t n = 0; n <= reach; ++n) {
        const auto t = static_cast<double>(n);
        const double tap =
            width * kaiser_sinc(t * width, static_cast<double>(reach) * width, stop_beta);
        forward.in()[n] = static_cast<float>(tap) * phasor(t * (low + high) / 2);
        forward.in()[(size - n) % size] = std::conj(forward.in()[n]);
    }
    const span<const cfloat> response = forward.execute();
    std::vector<float> weights(count);
    for (std::size_t k = 0; k < count; ++k)
        weights[k] = response[(k + size - count / 2) % size].real();
    return weights;
}

//! Weighs the bins from `lowest` on, round the spectrum, whose size is a power of two.
void weigh_from(std::int64_t lowest,
                span<const cfloat> spectrum,
                span<const float> weights,
                cfloat* out)
{
    const std::size_t first = static_cast<std::size_t>(lowest) & (spectrum.size() - 1);
    const std::size_t before_wrap = std::min(weights.size(), spectrum.size() - first);
    weigh(&spectrum[first], weights.first(before_wrap), out);
    weigh(spectrum.data(), weights.subspan(before_wrap), out + before_wrap);
}

} // namespace

band_windows::band_windows(double band_rate, span<const subband> subbands)
    : sample_rate(in_range("sample_rate", band_rate, 1, 1e10)),
      size(1024)
{
    in_range("the number of subbands", subbands.size(), 1, 1024);
    for (const subband& each : subbands) {
        const double ratio = ratio_of(each, sample_rate);
        const double reach = (half_length + interpolator_taps / 2.0) / std::min(ratio, 1.0);
        while (static_cast<double>(guard()) < reach ||
               static_cast<double>(size) * std::max(ratio, 1.0) < least_efficient_size)
            size *= 2;
    }
}

subband_filter::subband_filter(const band_windows& windows, const subband& wanted)
    : d_windows(windows),
      d_offset_hz(in_range("a subband's offset_hz", wanted.offset_hz, -1e11, 1e11)),
      d_ratio(ratio_of(wanted, windows.sample_rate))
{
    const auto size = static_cast<double>(windows.size);
    const double centre = d_offset_hz / windows.sample_rate;
    d_centre_bin = std::llround(centre * size);
    d_residual = centre - static_cast<double>(d_centre_bin) / size;

    const double lower = std::min(d_ratio, 1.0);
    d_inverse_size = fast_size(size * lower);
    d_interpolates = static_cast<double>(d_inverse_size) != size * d_ratio;
    if (d_interpolates)
        d_inverse_size = fast_size(2 * size * lower);

    const double widest = (0.5 - transition) * lower;
    const double low = std::max(wanted.low_hz / windows.sample_rate, -widest);
    const double high = std::min(wanted.high_hz / windows.sample_rate, widest);
    if (!(low < high))
        refuse("a subband reaches from ",
               wanted.low_hz,
               " to ",
               wanted.high_hz,
               " Hz; low_hz must lie below high_hz, and the band within its sample rate");
    const std::size_t count = 2 * static_cast<std::size_t>(size * lower / 2);
    if (d_ratio == 1 && low == -widest && high == widest) {
        d_weights.assign(count, 1);
        return;
    }
    const auto taps_reach = static_cast<std::size_t>(std::ceil(half_length / lower));
    const double skirt = transition * lower / 2;
    d_weights = band_pass(
        low - skirt + d_residual, high + skirt + d_residual, taps_reach, windows.size, count);
    // A subband that lies across the centre holds its own mirror image, and cannot tell them apart.
    if (wanted.cancels_image && std::abs(std::remainder(centre, 1)) > lower / 4)
        d_mirrored_weights.assign(d_weights.rbegin(), d_weights.rend());
    d_reach =
        taps_reach + (d_interpolates ? interpolator_taps * windows.size / d_inverse_size / 2 : 0);
}

void subband_filter::cut(span<const cfloat> spectrum, cfloat* out) const
{
    weigh_from(d_centre_bin - static_cast<std::int64_t>(bins() / 2), spectrum, d_weights, out);
}

/* An imbalance adds g conj(X[-k]) to each bin X[k]. The factor g is fitted to each window alone, by
 * least squares, which leaves far less than the noise. Only bins that are weak enough to be an
 * image count, so that a strong neighbour in the others cannot hide it. */
void subband_filter::cancel_image(span<const cfloat> spectrum, cfloat* out) const
{
    //! A radio's image has less than this share of its source's power (-14 dB).
    constexpr float strongest_image = 0.04F;
    //! Unrelated signals exceed this multiple of their mean squared correlation once in 1e10.
    constexpr float significant = 23;
    if (d_mirrored_weights.empty())
        return;
    thread_local samples mirrored;
    mirrored.resize(bins());
    const std::int64_t highest = d_centre_bin + static_cast<std::int64_t>(bins() / 2) - 1;
    weigh_from(-highest, spectrum, d_mirrored_weights, mirrored.data());
    std::reverse(mirrored.begin(), mirrored.end());
    volk_32fc_conjugate_32fc(mirrored.data(), mirrored.data(), bins());

    const float* const x = iq_values(out);
    const float* const y = iq_values(mirrored.data());
    float re = 0;
    float im = 0;
    float own_energy = 0;
    float mirrored_energy = 1e-30F;
    float fitted = 0;
#pragma omp simd reduction(+ : re, im, own_energy, mirrored_energy, fitted)
    for (std::size_t k = 0; k < 2 * bins(); k += 2) {
        const float own = x[k] * x[k] + x[k + 1] * x[k + 1];
        const float other = y[k] * y[k] + y[k + 1] * y[k + 1];
        // This is 1 for a weak bin and else 0, in a form that vectorises.
        const float counts = 0.5F - std::copysign(0.5F, own - strongest_image * other);
        re += counts * (x[k] * y[k] + x[k + 1] * y[k + 1]);
        im += counts * (x[k + 1] * y[k] - x[k] * y[k + 1]);
        own_energy += counts * own;
        mirrored_energy += counts * other;
        fitted += counts;
    }
    const cfloat factor(re / mirrored_energy, im / mirrored_energy);
    const float explained = std::norm(factor) * mirrored_energy;
    if (explained * (fitted - 2) <= significant * (own_energy - explained) || fitted < 3)
        return;
    mix(mirrored, 0, factor, 0, mirrored.data());
    blend({ out, bins() }, 1, mirrored.data(), -1, out);
}

std::int64_t subband_filter::output_at(std::int64_t sample) const
{
    return std::llround(std::ceil(static_cast<double>(sample) * d_ratio));
}

subband_synthesizer::subband_synthesizer(subband_filter filter)
    : d_filter(std::move(filter)),
      d_inverse(d_filter.d_inverse_size, fft::inverse)
{
}

void subband_synthesizer::synthesize(const subband_slice& slice, std::size_t antenna, cfloat* out)
{
    const auto count = static_cast<std::size_t>(slice.end - slice.first);
    if (slice.bins.empty())
        return std::fill(out, out + count, cfloat());

    const std::size_t half = d_filter.bins() / 2;
    const cfloat* const bins = &slice.bins[antenna * d_filter.bins()];
    const span<cfloat> spectrum = d_inverse.in();
    std::fill(std::copy_n(bins + half, half, spectrum.begin()), spectrum.end() - half, cfloat());
    std::copy_n(bins, half, spectrum.end() - half);
    const span<cfloat> block = d_inverse.execute();

    // The choice of bins is a mixer that restarts with each window, so its phase is put back here.
    const band_windows& windows = d_filter.d_windows;
    const auto size = static_cast<double>(windows.size);
    const std::int64_t start = slice.window * static_cast<std::int64_t>(windows.hop()) -
                               static_cast<std::int64_t>(windows.guard());
    const std::size_t whole_bins =
        static_cast<std::size_t>(start) * static_cast<std::size_t>(d_filter.d_centre_bin) &
        (windows.size - 1);
    const double turns =
        static_cast<double>(whole_bins) / size + d_filter.d_residual * static_cast<double>(start);
    const double spacing = size / static_cast<double>(block.size()); // In samples of the band.
    const double step = -d_filter.d_residual * spacing;
    const double place =
        (static_cast<double>(slice.first) / d_filter.d_ratio - static_cast<double>(start)) /
        spacing;
    if (!d_filter.d_interpolates) {
        const double first = std::round(place);
        const cfloat gain = phasor(first * step - turns) / static_cast<float>(size);
        return mix(block.subspan(static_cast<std::size_t>(first), count), 0, gain, step, out);
    }
    mix(block, 0, phasor(-turns) / static_cast<float>(size), step, block.data());
    resample(block.data(),
             interpolator(),
             place + 1 - interpolator_taps / 2.0,
             1 / (d_filter.d_ratio * spacing),
             { out, count });
}

} // namespace gr::aerocpm
