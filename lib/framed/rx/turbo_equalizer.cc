// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/rx/turbo_equalizer.h"

#include "dsp/vector_ops.h"

#include <volk/volk.h>

namespace gr::aerocpm {
namespace {

//! A codeword's state, kept from one refinement to the next.
struct turbo_equalizer {
    const codec& coding;
    feedback_equalizer& equalizer;
    std::function<std::vector<codeword_part>()> make_parts;
    std::vector<codeword_part> parts{};
    std::vector<cfloat> means{}, estimates{};
    std::vector<float> filtered{};

    //! Returns new observations for the SISO, given its soft symbols.
    span<const float> operator()(span<const float> soft);
};

span<const float> turbo_equalizer::operator()(span<const float> soft)
{
    if (parts.empty()) {
        parts = make_parts();
        means.resize(coding.symbols());
        for (const codeword_part& part : parts)
            estimates.insert(estimates.end(), part.symbols.begin(), part.symbols.end());
    }
    const cpm_codeword& cpm = *coding.cpm();
    cpm.filters().expand(soft, means.data());
    volk_32fc_x2_multiply_32fc(means.data(), means.data(), cpm.tilt().data(), means.size());

    std::vector<feedback_equalizer::block*> blocks;
    std::size_t offset = 0;
    for (codeword_part& part : parts) {
        const std::size_t start = offset - part.before;
        const std::size_t count = part.before + part.symbols.size() + part.after;
        equalizer.take(part.block,
                       coding.spectrum(),
                       { { &means[start], count }, &estimates[start], part.noise });
        blocks.push_back(&part.block);
        offset += part.symbols.size();
    }
    equalizer.estimate_channels(blocks);

    offset = 0;
    for (codeword_part& part : parts) {
        const auto made = equalizer.equalize(part.block, coding.spectrum());
        // The skirts' response is a guess, so the equaliser overstates how fast its noise falls.
        constexpr float fastest_fall = 0.8F;
        part.noise = std::max(made.noise, part.block.has_skirts ? fastest_fall * part.noise : 0);
        std::copy_n(
            &made.window[part.block.first + part.before], part.symbols.size(), &estimates[offset]);
        cpm.weigh({ &estimates[offset], part.symbols.size() }, { &part.noise, 1 }, offset, means);
        offset += part.symbols.size();
    }
    return cpm.filters().project(means, filtered);
}

} // namespace

iterative_decoder::refiner turbo_refiner(const codec& coding,
                                         feedback_equalizer& equalizer,
                                         std::function<std::vector<codeword_part>()> parts)
{
    if (!coding.settings().turbo_equalizer || !coding.iterates_with_cpm())
        return {};
    return turbo_equalizer{ coding, equalizer, std::move(parts) };
}

} // namespace gr::aerocpm
