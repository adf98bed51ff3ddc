// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/deferred_estimator.h"

#include "dsp/vector_ops.h"
#include "framed/sync/noise_spectrum.h"

namespace gr::aerocpm {

deferred_estimator::deferred_estimator(const block_layout& layout)
    : d_layout(layout),
      d_reader(layout),
      d_forward(layout.pilot_symbols, fft::forward),
      d_inverse(layout.pilot_symbols, fft::inverse),
      d_taps(layout.pilot_symbols)
{
}

void deferred_estimator::complete(std::shared_ptr<const channel_estimate>& pilot,
                                  const sample_page& page)
{
    if (!pilot->profiles)
        return;
    if (pilot != d_deferred) {
        channel_estimate whole = *pilot;
        whole.profiles.reset();
        const std::int64_t start = pilot->window();
        const span<cfloat> response = d_inverse.in();
        for (std::size_t a = 0; a < page.antennas; ++a) {
            d_reader.read(page.at(a, start),
                          chirp::pilot,
                          { pilot->dc[a], pilot->phase_at(start, d_layout), pilot->cfo },
                          pilot->lead_of(start),
                          response.data());
            scale(response, 1 / static_cast<float>(response.size()), response.data());
            d_inverse.execute_into(d_taps.data());
            impulse_response& channel = whole.antennas.emplace_back(
                (*pilot->profiles)[a].denoise(d_taps, echo_range(d_layout, pilot->lead)));
            // A weak interferer may have appeared since the tracker found the noise white.
            d_forward.transform(d_taps, response);
            noise_spectrum().update(response, channel);
        }
        d_deferred = pilot;
        d_completed = std::make_shared<const channel_estimate>(std::move(whole));
    }
    pilot = d_completed;
}

} // namespace gr::aerocpm
