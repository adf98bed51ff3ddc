// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/turbo_equalizer.h"

#include "util/vector_ops.h"

#include <volk/volk.h>

#include <memory>

namespace gr::aerocpm {

turbo_equalizer::turbo_equalizer(const codec& coding, std::vector<codeword_part> parts)
    : d_coding(coding),
      d_parts(std::move(parts)),
      d_observations(coding.symbols())
{
    for (const codeword_part& part : d_parts)
        d_estimates.insert(d_estimates.end(), part.symbols.begin(), part.symbols.end());
}

span<const float> turbo_equalizer::refine(span<const float> means)
{
    const cpm_codeword& cpm = *d_coding.cpm();
    cpm.filters().expand(means, d_observations.data());
    volk_32fc_x2_multiply_32fc(
        d_observations.data(), d_observations.data(), cpm.tilt().data(), d_observations.size());
    // Every symbol has magnitude one, so its variance is one less the power of its mean.
    const float residual_variance =
        std::max(1 - energy(d_observations) / static_cast<float>(d_observations.size()), 1e-3F);

    float gain = 0;
    std::size_t offset = 0;
    for (codeword_part& part : d_parts) {
        const span<cfloat> estimates(&d_estimates[offset], part.symbols.size());
        const float own_share = std::min(residual_variance / part.noise, 1 - residual_variance);
        blend(estimates,
              -own_share / (1 - own_share),
              &d_observations[offset],
              1 / (1 - own_share),
              estimates.data());
        const float noise = part.equalize(estimates, residual_variance / (1 - own_share));
        gain = std::max(gain, part.noise / noise);
        part.noise = noise;
        cpm.weigh(estimates, { &noise, 1 }, offset, d_observations);
        offset += estimates.size();
    }
    const bool flat_channel = std::exchange(d_first, false) && gain < 1.002F;
    return flat_channel ? span<const float>() : cpm.filters().project(d_observations, d_filtered);
}

iterative_decoder::refiner
turbo_equalizer::on_demand(const codec& coding, std::function<std::vector<codeword_part>()> parts)
{
    if (!coding.settings().turbo_equalizer || !coding.iterates_with_cpm())
        return {};
    return [&coding, parts = std::move(parts), made = std::shared_ptr<turbo_equalizer>()](
               span<const float> means) mutable {
        if (!made)
            made = std::make_shared<turbo_equalizer>(coding, parts());
        return made->refine(means);
    };
}

} // namespace gr::aerocpm
