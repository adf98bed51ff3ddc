// SPDX-License-Identifier: GPL-3.0-or-later
#include "unframed/psp_stage.h"
#include <algorithm>
#include <cmath>

namespace gr::aerocpm {

psp_stage::psp_stage(const waveform& shape, extent steps, float carrier_gain, std::size_t lanes)
    : d_detector(shape),
      d_first_bit(steps.lead_in * shape.bits),
      d_bits(steps.symbols * shape.bits),
      d_gain(carrier_gain)
{
    d_detector.resize(steps.lead_in + steps.symbols + steps.lead_out);
    d_samples.assign(lanes, std::vector<cfloat>(d_detector.steps() * d_detector.model.samples));
    d_priors.resize(d_detector.steps() * shape.bits * psp_detector::lanes);
}

soft_stage::sizes psp_stage::size() const { return { 2 * d_samples[0].size(), d_bits, d_bits }; }

void psp_stage::observe(std::size_t lane, span<const float> observations)
{
    std::copy(
        observations.begin(), observations.end(), reinterpret_cast<float*>(d_samples[lane].data()));
}

void psp_stage::run(lane_array& llrs, const siso_extras& extras)
{
    constexpr std::size_t width = psp_detector::lanes;
    const auto fixed = [this](float llr) {
        const auto limit = static_cast<float>(d_limit);
        return static_cast<std::int16_t>(std::lround(std::clamp(llr * llr_unit, -limit, limit)));
    };
    // The decoder's 16-bit lanes outnumber the detector's, so it takes them in groups.
    for (std::size_t first = 0; first < d_samples.size(); first += width) {
        const std::size_t count = std::min(width, d_samples.size() - first);
        for (std::size_t k = 0; k < count; ++k) {
            d_detector.load(k, d_samples[first + k].data());
            const bool keeps = extras.keep == nullptr || extras.keep[first + k] != 0;
            for (std::size_t i = 0; i < d_bits; ++i)
                d_priors[(d_first_bit + i) * width + k] =
                    keeps ? static_cast<float>(llrs.at(i, first + k)) / llr_unit : 0;
        }
        d_detector.run(d_gain, true, d_priors.data());
        for (std::size_t i = 0; i < d_bits; ++i)
            for (std::size_t k = 0; k < count; ++k) {
                const std::size_t index = (d_first_bit + i) * width + k;
                const float posterior = d_detector.llrs(k)[d_first_bit + i];
                llrs.at(i, first + k) = fixed(posterior - d_priors[index]);
                if (extras.posteriors != nullptr)
                    extras.posteriors->at(i, first + k) = fixed(posterior);
            }
    }
}

} // namespace gr::aerocpm
