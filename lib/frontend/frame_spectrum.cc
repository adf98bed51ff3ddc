// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/frame_spectrum.h"
#include "util/vector_ops.h"
#include <algorithm>
#include <numeric>
#include <volk/volk.h>

namespace gr::aerocpm {
namespace {

//! Bins from DC beyond which the window leaks less than -90 dB.
constexpr std::ptrdiff_t dc_reach = 32;
//! The DC offset is the mean over this many frames. A tone turns within them, and so stands out.
constexpr int dc_memory = 16;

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
    volk_32fc_32f_multiply_32fc(d_forward.in().data(), frame, d_window.data(), size());
    group_energies(d_forward.execute().data(), cell_bins, d_power);
    discount_dc();
    for (float& power : d_power)
        power *= d_scale;
}

//! The receivers deal with a DC offset themselves, at no cost in bandwidth.
void frame_spectrum::discount_dc()
{
    const span<const cfloat> spectrum = bins();
    d_dc_frames = std::min(d_dc_frames + 1, dc_memory);
    d_dc += (spectrum[0] / d_dc_bins[dc_reach] - d_dc) / static_cast<float>(d_dc_frames);
    constexpr auto width = static_cast<std::ptrdiff_t>(cell_bins);
    for (std::ptrdiff_t first = -dc_reach; first < dc_reach; first += width) {
        float without = 0;
        for (std::ptrdiff_t k = first; k < first + width; ++k)
            without += std::norm(circular(spectrum, k) - d_dc * d_dc_bins[k + dc_reach]);
        // The estimate may be stale, and must not make a peak of its own.
        float& power = circular(d_power, first / width);
        power = std::min(power, without);
    }
}

void frame_spectrum::measure_briefly(span<const cfloat> start)
{
    const span<cfloat> in = d_forward.in();
    const std::size_t half = start.size() / 2;
    const std::size_t stride = taper() / half;
    std::fill(in.begin(), in.end(), cfloat());
    for (std::size_t i = 0, j = start.size() - 1; i < half; ++i, --j) {
        in[i] = (start[i] - d_dc) * d_window[i * stride];
        in[j] = (start[j] - d_dc) * d_window[i * stride];
    }
    group_energies(d_forward.execute().data(), cell_bins, d_power);
    for (float& power : d_power)
        power *= d_scale;
}

span<cfloat> frame_spectrum::removed_by(span<const float> gains)
{
    const float unit = 1 / static_cast<float>(size());
    const auto* __restrict in = reinterpret_cast<const float*>(bins().data());
    auto* __restrict out = reinterpret_cast<float*>(d_inverse.in().data());
    for (const float gain : gains)
        for (std::size_t k = 0; k < 2 * cell_bins; ++k)
            *out++ = *in++ * (unit * (1 - gain));
    return d_inverse.execute();
}

} // namespace gr::aerocpm
