// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/pilot_filler.h"
#include "dsp/vector_ops.h"
#include <algorithm>

namespace gr::aerocpm {

pilot_filler::pilot_filler(const block_layout& layout)
    : d_layout(layout),
      d_notches(layout.pilot_symbols),
      d_gains(layout.pilot_symbols)
{
}

void pilot_filler::measure(const erasures& removed,
                           bool blanked,
                           pilot_reader& reader,
                           chirp kind,
                           const channel_estimate& at)
{
    const std::int64_t window = at.window();
    const double lead = at.lead_of(window);
    const auto length = static_cast<std::int64_t>(d_layout.pilot_body());
    const bool notched = removed.bin_gains(
        window, window + length, at.cfo, 1 / static_cast<double>(length), d_notches);
    d_has_gaps = blanked || notched;
    d_kept = 1;
    if (!d_has_gaps)
        return;

    std::fill(d_gains.begin(), d_gains.end(), 1);
    // A chirp maps time to frequency, so a blanked span removes a band, with ripples at its edges.
    if (blanked) {
        std::vector<cfloat> body = chirp_body(d_layout, kind);
        std::rotate(body.begin(), body.end() - std::llround(lead), body.end());
        for (const blanked_span& gap : removed.blanked)
            std::fill(body.begin() + std::clamp<std::int64_t>(gap.start - window, 0, length),
                      body.begin() + std::clamp<std::int64_t>(gap.end - window, 0, length),
                      cfloat());
        reader.read(body.data(), kind, {}, std::round(lead), d_gains.data());
    }
    for (std::size_t k = 0; notched && k < d_gains.size(); ++k)
        d_gains[k] *= d_notches[k];
    constexpr float least_kept = 0.1F;
    d_kept = std::clamp(energy(d_gains) / static_cast<float>(d_gains.size()), least_kept, 1.0F);
}

void pilot_filler::fill(span<cfloat> response, span<const cfloat> expected) const
{
    cfloat match = 0;
    float strength = 0;
    for (std::size_t k = 0; k < response.size(); ++k) {
        const cfloat left = d_gains[k] * expected[k];
        match += response[k] * std::conj(left);
        strength += std::norm(left);
    }
    // The prior regularises the fit, so that a wholly erased pilot is not rebuilt from noise.
    constexpr float prior = 0.01F;
    const cfloat scale = match / (strength + prior * energy(expected) + 1e-30F);
    for (std::size_t k = 0; k < response.size(); ++k)
        response[k] += (1.0F - d_gains[k]) * scale * expected[k];
}

} // namespace gr::aerocpm
