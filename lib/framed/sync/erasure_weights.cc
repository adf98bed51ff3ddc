// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/erasure_weights.h"
#include "dsp/vector_ops.h"
#include <algorithm>

namespace gr::aerocpm {

erasure_weights::erasure_weights(const carrier& format)
    : d_format(format),
      d_gains(format.bins),
      d_response(format.bins)
{
}

//! The skirts lie beyond the pilots' band, so they are given the edge sub-bands' noise.
void erasure_weights::whiten(span<const float> colour, span<cfloat> spectrum)
{
    const std::size_t half = colour.size() / 2;
    const auto border = [&](std::size_t b) {
        return b == half ? spectrum.size() / 2 : b * d_format.band / colour.size();
    };
    for (std::size_t b = 0; b < half; ++b) {
        const std::size_t count = border(b + 1) - border(b);
        for (const auto& [first, noise] :
             { std::pair(border(b), colour[b]),
               std::pair(spectrum.size() - border(b + 1), colour[colour.size() - 1 - b]) })
            for (cfloat* const bins : { spectrum.data() + first, d_response.data() + first })
                if (noise > 1)
                    scale({ bins, count }, 1 / std::sqrt(noise), bins);
    }
}

void erasure_weights::apply(const erasures& removed,
                            const impulse_response& channel,
                            const block_window& window,
                            span<cfloat> spectrum,
                            antenna_view& view)
{
    // If the symbols are in the time domain, slot_equalizer erases the blanked ones. Otherwise,
    // blanking a share b of the block scales each symbol by 1 - b and adds b (1 - b) of its power
    // as noise.
    const float blanked =
        d_format.has_time_symbols() ? 0 : removed.blanked_share(window.start, window.end);
    const double spacing = 1 / static_cast<double>(d_format.body);
    const bool excised = removed.bin_gains(window.start, window.end, window.cfo, spacing, d_gains);
    if (!excised && blanked == 0 && channel.colour.empty())
        return;
    blend({ view.response, d_response.size() },
          (1 - blanked) * (1 - view.late),
          view.later,
          (1 - blanked) * view.late,
          d_response.data());
    view.response = view.later = d_response.data();
    view.precision /= 1 + blanked * (1 - blanked) * channel.power / channel.noise;
    if (!channel.colour.empty())
        whiten(channel.colour, spectrum);

    // A notch filter rings beyond the prefix, so a notched bin keeps at least this share of noise.
    constexpr float least_noise = 0.5F;
    // A Wiener gain g leaves g^2 of the noise, and g (1 - g) times the signal and noise as residual
    // interference.
    for (std::size_t k = 0; excised && k < d_gains.size(); ++k) {
        if (d_gains[k] == 1)
            continue;
        const float gain = std::max(d_gains[k], 0.0F);
        const float noise = std::max(gain, least_noise) +
                            gain * (1 - gain) * std::norm(d_response[k]) * view.precision;
        const float whitening = 1 / std::sqrt(noise);
        spectrum[k] *= whitening;
        d_response[k] *= gain * whitening;
    }
}

} // namespace gr::aerocpm
