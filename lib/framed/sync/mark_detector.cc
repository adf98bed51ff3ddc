// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/mark_detector.h"

#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

constexpr std::size_t group = 64;

//! Noise crosses this threshold once in 10^7 samples. The weakest usable mark scores about 50.
constexpr float usual_threshold = 16;
//! Echoes can split a short mark into peaks that each score under 16. Noise crosses this threshold
//! a few times in 10^6 samples, and the acquisition then finds no pilot.
constexpr float short_mark_threshold = 12;

//! Returns the FFT size for overlap-save. The FFT is shorter than the shortest burst, so that a
//! lone burst is found without waiting for later samples.
std::size_t transform_size(const block_layout& layout)
{
    std::size_t size = 1;
    while (size < 3 * layout.pilot_body())
        size *= 2;
    return size;
}

} // namespace

mark_detector::mark_detector(const block_layout& layout)
    : d_length(layout.pilot_body()),
      d_threshold(layout.pilot_symbols < 256 ? short_mark_threshold : usual_threshold),
      d_hold(ceil_div(layout.pilot_period(), group)),
      d_forward(transform_size(layout), fft::forward),
      d_inverse(reach(), fft::inverse),
      d_peaks((reach() - d_length) / group)
{
    const std::vector<cfloat> mark = chirp_body(layout, chirp::mark);
    const float gain = 1 / (std::sqrt(static_cast<float>(d_length)) * static_cast<float>(reach()));
    scale(mark, gain, d_forward.in().data());
    const auto spectrum = d_forward.execute();
    d_filter.assign(spectrum.begin(), spectrum.end());
}

void mark_detector::score(span<const cfloat> input)
{
    standardise(input, group, d_forward.in().data());
    multiply_conjugate(d_forward.execute(), d_filter.data(), 1, d_inverse.in().data());
    const auto output = d_inverse.execute();
    // A narrowband input raises the filter's mean output power, so scores are relative to the mean.
    const float level = std::max(energy(output) / static_cast<float>(output.size()), 1.0F);

    for (std::size_t g = 0; g < d_peaks.size(); ++g) {
        const auto lags = output.subspan(g * group, group);
        const float best = peak_power(lags) / level;
        if (best > d_threshold && best > d_peaks[g].score) {
            const auto* const top =
                std::max_element(lags.begin(), lags.end(), [](cfloat a, cfloat b) {
                    return std::norm(a) < std::norm(b);
                });
            d_peaks[g] = { best, static_cast<std::size_t>(top - output.begin()) };
        }
    }
}

mark_detector::result mark_detector::scan(const sample_history& history, std::int64_t start)
{
    std::fill(d_peaks.begin(), d_peaks.end(), peak());
    for (std::size_t a = 0; a < history.antennas(); ++a)
        score(history.view(a, start, reach()));

    std::size_t first = 0;
    while (first < d_peaks.size() && d_peaks[first].score == 0)
        ++first;
    if (first + d_hold >= d_peaks.size() && first > 0)
        return { false, start + static_cast<std::int64_t>(first * group) };
    // The cyclic prefix alone makes a smaller peak one body early, so the highest nearby peak wins.
    peak best;
    for (std::size_t g = first; g < std::min(first + d_hold + 1, d_peaks.size()); ++g)
        best = d_peaks[g].score > best.score ? d_peaks[g] : best;
    return { true, start + static_cast<std::int64_t>(best.lag) };
}

} // namespace gr::aerocpm
