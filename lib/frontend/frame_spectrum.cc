// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/frame_spectrum.h"
#include "dsp/sample_ops.h"
#include "dsp/vector_ops.h"
#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

namespace gr::aerocpm {
namespace {

//! Beyond this many bins from DC, the window leaks less than -90 dB.
constexpr std::ptrdiff_t dc_reach = 32;
//! There is a slow tone, not a DC offset, if removing the frame's mean leaves this many times more
//! power next to DC than further out.
constexpr float most_left = 10;

} // namespace

void block_means(span<const float> cells, span<float> means)
{
    const std::size_t block = cells.size() / means.size();
    const float* cell = cells.data();
    for (float& mean : means) {
        float total = 1e-36F;
#pragma omp simd reduction(+ : total)
        for (std::size_t c = 0; c < block; ++c)
            total += cell[c];
        mean = total / static_cast<float>(block);
        cell += block;
    }
}

frame_spectrum::frame_spectrum(std::size_t size)
    : d_window(size, 1),
      d_forward(size, fft::forward),
      d_inverse(size, fft::inverse),
      d_power(size / cell_bins)
{
    for (std::size_t i = 0; i < taper(); ++i) {
        const double angle = pi / 2 * (static_cast<double>(i) + 0.5) / static_cast<double>(taper());
        d_window[i] = d_window[size - 1 - i] = static_cast<float>(std::pow(std::sin(angle), 2));
    }
    d_scale = 1 / (static_cast<float>(size) *
                   std::inner_product(d_window.begin(), d_window.end(), d_window.begin(), 0.0F));
    std::copy(d_window.begin(), d_window.end(), d_forward.in().begin());
    const span<cfloat> bins = d_forward.execute();
    for (std::ptrdiff_t k = -dc_reach; k < dc_reach; ++k)
        d_dc_bins.push_back(circular(bins, k));
}

void frame_spectrum::measure(const cfloat* frame)
{
    weigh(frame, d_window, d_forward.in().data());
    group_energies(d_forward.execute().data(), cell_bins, d_power);
    discount_dc();
    for (float& power : d_power)
        power *= d_scale;
}

/* Takes a DC offset out of the powers, because the receivers remove DC at no cost in bandwidth. A
 * tone near DC rotates within the frame, so removing the frame's mean leaves part of the tone. */
void frame_spectrum::discount_dc()
{
    constexpr auto width = static_cast<std::ptrdiff_t>(cell_bins);
    constexpr std::ptrdiff_t reach = dc_reach / width;
    const span<const cfloat> spectrum = bins();
    const cfloat dc = spectrum[0] / d_dc_bins[dc_reach];
    std::array<float, 2 * reach> left{};
    for (std::ptrdiff_t k = -dc_reach; k < dc_reach; ++k)
        left[(k + dc_reach) / width] +=
            std::norm(circular(spectrum, k) - dc * d_dc_bins[k + dc_reach]);
    const float further = (std::accumulate(left.begin(), left.begin() + reach / 2, 0.0F) +
                           std::accumulate(left.end() - reach / 2, left.end(), 0.0F)) /
                          reach;
    // The decision would flicker at that threshold, so a slow tone remains a tone for as long as
    // its phase rotates from frame to frame.
    const cfloat before = std::exchange(d_dc, dc);
    const float change = std::abs(dc - before);
    const bool turns = std::norm(change * d_dc_bins[dc_reach]) > most_left * further &&
                       std::abs(std::abs(dc) - std::abs(before)) < change / 2;
    d_has_slow_tone =
        std::max(left[reach - 1], left[reach]) > most_left * further || (d_has_slow_tone && turns);
    if (d_has_slow_tone)
        return;
    for (std::ptrdiff_t cell = -reach; cell < reach; ++cell)
        circular(d_power, cell) = std::min(circular(d_power, cell), left[cell + reach]);
}

void frame_spectrum::measure_briefly(span<const cfloat> start)
{
    const span<cfloat> in = d_forward.in();
    const std::size_t half = start.size() / 2;
    const std::size_t stride = taper() / half;
    std::fill(in.begin(), in.end(), cfloat());
    const cfloat dc = mean(start);
    for (std::size_t i = 0, j = start.size() - 1; i < half; ++i, --j) {
        in[i] = (start[i] - dc) * d_window[i * stride];
        in[j] = (start[j] - dc) * d_window[i * stride];
    }
    group_energies(d_forward.execute().data(), cell_bins, d_power);
    for (float& power : d_power)
        power *= d_scale;
}

span<cfloat> frame_spectrum::removed_by(span<const float> gains)
{
    const float unit = 1 / static_cast<float>(size());
    static_assert(cell_bins == 4);
    weigh_fours(bins().data(), gains, unit, -unit, d_inverse.in().data());
    return d_inverse.execute();
}

} // namespace gr::aerocpm
