// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/rx/turbo_equalizer.h"

#include "dsp/vector_ops.h"

#include <volk/volk.h>

#include <memory>

namespace gr::aerocpm {

turbo_equalizer::turbo_equalizer(const codec& coding,
                                 feedback_equalizer& equalizer,
                                 std::vector<codeword_part> parts)
    : d_coding(coding),
      d_equalizer(equalizer),
      d_parts(std::move(parts)),
      d_means(coding.symbols())
{
    for (const codeword_part& part : d_parts)
        d_estimates.insert(d_estimates.end(), part.symbols.begin(), part.symbols.end());
}

span<const float> turbo_equalizer::refine(span<const float> means)
{
    const cpm_codeword& cpm = *d_coding.cpm();
    cpm.filters().expand(means, d_means.data());
    volk_32fc_x2_multiply_32fc(d_means.data(), d_means.data(), cpm.tilt().data(), d_means.size());

    std::vector<feedback_equalizer::block*> blocks;
    std::size_t offset = 0;
    for (codeword_part& part : d_parts) {
        const std::size_t start = offset - part.before;
        const std::size_t count = part.before + part.symbols.size() + part.after;
        d_equalizer.take(part.block,
                         d_coding.spectrum(),
                         { { &d_means[start], count }, &d_estimates[start], part.noise });
        blocks.push_back(&part.block);
        offset += part.symbols.size();
    }
    d_equalizer.estimate_channels(blocks);

    offset = 0;
    for (codeword_part& part : d_parts) {
        const auto made = d_equalizer.equalize(part.block, d_coding.spectrum());
        part.noise = made.noise;
        std::copy_n(&made.window[part.block.first + part.before],
                    part.symbols.size(),
                    &d_estimates[offset]);
        cpm.weigh(
            { &d_estimates[offset], part.symbols.size() }, { &part.noise, 1 }, offset, d_means);
        offset += part.symbols.size();
    }
    return cpm.filters().project(d_means, d_filtered);
}

iterative_decoder::refiner
turbo_equalizer::on_demand(const codec& coding,
                           feedback_equalizer& equalizer,
                           std::function<std::vector<codeword_part>()> parts)
{
    if (!coding.settings().turbo_equalizer || !coding.iterates_with_cpm())
        return {};
    return [&, parts = std::move(parts), made = std::shared_ptr<turbo_equalizer>()](
               span<const float> means) mutable {
        if (!made)
            made = std::make_shared<turbo_equalizer>(coding, equalizer, parts());
        return made->refine(means);
    };
}

} // namespace gr::aerocpm
