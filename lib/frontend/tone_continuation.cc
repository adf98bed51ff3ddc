// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/tone_continuation.h"
#include "dsp/peak.h"
#include "dsp/vector_ops.h"
#include <algorithm>
#include <array>

namespace gr::aerocpm {
namespace {

//! The tone's amplitude is measured in this many sections of the frame.
constexpr std::size_t tone_sections = 64;

//! The tone is on above `on_share` of its greatest amplitude, and off below `off_share`.
constexpr float on_share = 0.6F, off_share = 0.3F;
//! A keyed tone has at most this many edges in a frame, whereas noise has many.
constexpr int most_edges = 4;

//! Returns the interpolated frequency of the peak's strongest bin, in cycles per sample.
double frequency_of_top(frame_spectrum& spectrum, const spectral_peak& peak)
{
    const span<const cfloat> bins = spectrum.bins();
    const auto level = [&](std::ptrdiff_t bin) { return std::abs(circular(bins, bin)); };
    constexpr auto width = static_cast<std::ptrdiff_t>(frame_spectrum::cell_bins);
    std::ptrdiff_t top = peak.top * width;
    for (std::ptrdiff_t bin = (peak.top - 1) * width; bin < (peak.top + 2) * width; ++bin)
        top = level(bin) > level(top) ? bin : top;
    const double place =
        static_cast<double>(top) + parabola_peak(level(top - 1), level(top), level(top + 1));
    // A step in the DC offset is continued at exactly 0 Hz, so that it is still taken for DC.
    const auto size = static_cast<double>(bins.size());
    return std::abs(std::remainder(place, size)) < 0.5 ? 0 : place / size;
}

} // namespace

//! Finds the likeliest sample for an edge within one section of the start of `section`, by a CUSUM
//! test (Page, 1954, "Continuous inspection schemes").
std::size_t tone_continuation::edge_near(std::size_t section, cfloat amplitude, bool rising) const
{
    const std::size_t length = d_mixed.size() / tone_sections;
    std::size_t edge = (section - 1) * length;
    float sum = 0;
    for (std::size_t i = edge; i < (section + 1) * length; ++i) {
        const float on = (d_mixed[i] * std::conj(amplitude)).real() - std::norm(amplitude) / 2;
        sum = std::max(sum + (rising ? on : -on), 0.0F);
        edge = sum == 0 ? i + 1 : edge;
    }
    return edge;
}

bool tone_continuation::add(const cfloat* frame,
                            frame_spectrum& spectrum,
                            const spectral_peak& peak,
                            span<cfloat> added)
{
    const double frequency = frequency_of_top(spectrum, peak);
    const std::size_t length = d_mixed.size() / tone_sections;
    mix({ frame, d_mixed.size() }, 0, 1, -frequency, d_mixed.data());
    std::array<cfloat, tone_sections> amplitudes;
    float greatest = 0;
    for (std::size_t s = 0; s < tone_sections; ++s) {
        amplitudes[s] = sum({ &d_mixed[s * length], length }) / static_cast<float>(length);
        greatest = std::max(greatest, std::norm(amplitudes[s]));
    }
    const auto is_on = [&](std::size_t s) {
        return std::norm(amplitudes[s]) > on_share * on_share * greatest;
    };
    int edges = 0;
    int between = 0;
    for (std::size_t s = 1; s < tone_sections; ++s) {
        edges += is_on(s) != is_on(s - 1) ? 1 : 0;
        between += !is_on(s) && std::norm(amplitudes[s]) > off_share * off_share * greatest ? 1 : 0;
    }
    if (edges == 0 || edges > most_edges || between > edges)
        return false;

    // The section next to a gap may hold the edge, so the next section out gives the amplitude.
    const auto beyond = [&](std::size_t next, std::size_t further) {
        return amplitudes[further < tone_sections && is_on(further) ? further : next];
    };
    for (std::size_t first = 0, end = 0; first < tone_sections; first = end + 1) {
        for (end = first; end < tone_sections && !is_on(end);)
            ++end;
        if (end == first)
            continue;
        const cfloat before = first > 0 ? beyond(first - 1, first - 2) : beyond(end, end + 1);
        const cfloat after = end < tone_sections ? beyond(end, end + 1) : before;
        const std::size_t from = first > 0 ? edge_near(first, before, false) : 0;
        const std::size_t to = end < tone_sections ? edge_near(end, after, true) : d_mixed.size();
        if (to <= from)
            continue;
        const span<cfloat> gap(&d_gap[from], to - from);
        const cfloat slope = (after - before) / static_cast<float>(gap.size());
        for (std::size_t i = 0; i < gap.size(); ++i)
            gap[i] = before + static_cast<float>(static_cast<int>(i)) * slope;
        mix(gap, 0, phasor(frequency * static_cast<double>(from)), frequency, gap.data());
        blend(gap, 1, &added[from], 1, &added[from]);
    }
    return true;
}

} // namespace gr::aerocpm
