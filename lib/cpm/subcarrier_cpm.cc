// SPDX-License-Identifier: GPL-3.0-or-later
#include "cpm/subcarrier_cpm.h"

#include "dsp/sample_ops.h"
#include "dsp/vector_ops.h"
#include "util/bits.h"
#include "util/check.h"

namespace gr::aerocpm {
namespace {

std::vector<cfloat> tilt_period_of(const cpm_spec& spec)
{
    const cpm_modulator modulator(spec);
    return modulator.tilt(modulator.tilt_period());
}

} // namespace

cpm_spec sampled_once(cpm_spec spec)
{
    in_range("samples_per_symbol", spec.samples_per_symbol, 1, 1);
    return spec;
}

subcarrier_modulator::subcarrier_modulator(const cpm_spec& spec, std::size_t subcarriers)
    : d_machine(cpm_modulator(sampled_once(spec)).make_trellis()),
      d_tilt(tilt_period_of(spec)),
      d_states(subcarriers)
{
}

void subcarrier_modulator::reset()
{
    std::fill(d_states.begin(), d_states.end(), 0);
    d_step = 0;
}

void subcarrier_modulator::modulate(const std::uint8_t* bits, cfloat* block)
{
    const auto& [edges, points] = d_machine.sections[d_step % d_machine.sections.size()];
    const int width = d_machine.input_bits;
    for (int& state : d_states) {
        const trellis::edge& edge = edges[(state << width) + pack_word(bits, width, 1)];
        *block++ = reinterpret_cast<const cfloat*>(points.data())[edge.point] * d_tilt[d_step];
        state = edge.to;
        bits += width;
    }
    d_step = (d_step + 1) % d_tilt.size();
}

subcarrier_detector::subcarrier_detector(const cpm_spec& spec,
                                         std::size_t subcarriers,
                                         detection method,
                                         int depth)
    : d_machine(cpm_modulator(sampled_once(spec)).make_trellis()),
      d_tilt(tilt_period_of(spec)),
      d_subcarriers(subcarriers),
      d_depth(in_range("depth", depth, 1, 64)),
      d_window(16 * d_machine.sections.size()),
      d_least_noise(static_cast<float>(8 / pi) / viterbi::strongest_observation(d_machine)),
      d_block(subcarriers),
      d_observations(subcarriers * d_window),
      d_labels(d_observations.size())
{
    if (method == detection::siso)
        refuse("detector is 'siso'; here it must be viterbi or min-ber");
    for (std::size_t covered = 0; covered < subcarriers;)
        if (method == detection::viterbi) {
            covered += d_viterbi.emplace_back(d_machine, d_window, depth, "").lanes();
        } else {
            d_min_ber.emplace_back(d_machine, depth);
            ++covered;
        }
}

void subcarrier_detector::push(const cfloat* block,
                               const float* noise,
                               std::vector<std::uint8_t>& bits)
{
    sanitise({ block, d_subcarriers }, d_block.data());
    const cfloat untilt = 2.0F * std::conj(d_tilt[d_received % d_tilt.size()]);
    for (std::size_t p = 0; p < d_subcarriers; ++p)
        d_observations[p * d_window + d_received % d_window] =
            d_block[p] * untilt / std::max(noise[p], d_min_ber.empty() ? d_least_noise : 0);
    if (++d_received % d_window == 0)
        detect_window(bits);
}

void subcarrier_detector::finish(std::vector<std::uint8_t>& bits)
{
    while (d_searched < d_received + d_depth - 1)
        detect_window(bits);
}

void subcarrier_detector::detect_window(std::vector<std::uint8_t>& bits)
{
    const int width = d_machine.input_bits;
    const auto observed = [&](std::size_t p) {
        return as_floats({ &d_observations[p * d_window], d_window });
    };
    for (std::size_t group = 0; group < d_viterbi.size(); ++group) {
        viterbi& search = d_viterbi[group];
        const std::size_t first = group * search.lanes();
        const std::size_t count = std::min(search.lanes(), d_subcarriers - first);
        for (std::size_t lane = 0; lane < count; ++lane)
            search.observe(lane, observed(first + lane));
        const lane_array& inputs = search.run();
        for (std::size_t t = 0; t < d_window; ++t)
            std::copy_n(&inputs.at(t, 0), count, &d_labels[t * d_subcarriers + first]);
    }
    std::array<float, 3> llrs{};
    for (std::size_t p = 0; p < d_min_ber.size(); ++p)
        for (std::size_t t = 0; t < d_window; ++t) {
            d_min_ber[p].push(&observed(p)[2 * t], llrs.data());
            std::uint8_t& label = d_labels[t * d_subcarriers + p] = 0;
            for (int b = 0; b < width; ++b)
                label = static_cast<std::uint8_t>(2 * label + (llrs[b] > 0 ? 1 : 0));
        }
    std::fill(d_observations.begin(), d_observations.end(), cfloat());

    for (std::size_t t = 0; t < d_window; ++t, ++d_searched)
        if (d_searched + 1 >= d_depth && d_searched + 1 < d_received + d_depth)
            for (std::size_t p = 0; p < d_subcarriers; ++p)
                for (int b = width - 1; b >= 0; --b)
                    bits.push_back(d_labels[t * d_subcarriers + p] >> b & 1);
}

} // namespace gr::aerocpm
