// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/common/waveform.h"

#include "cpm/pulse.h"
#include "pcm/line_code.h"
#include "serial/ldpc/frame_format.h"
#include "util/check.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

//! A rough guess of h is searched up to this, or for a larger guess by half the tolerance.
constexpr double widest_usual_h = 2.2;

double samples_for(double swing) { return 2 * std::ceil((swing + 0.75) / 2); }

//! The LDPC receiver's noise hides what folds back from so few samples a symbol.
constexpr double fewest_coded_samples = 1.5;

double expansion_of(const unframed_spec& spec)
{
    const line_code code(spec.line_code);
    if (spec.ldpc_bits == 0)
        return code.chips();
    const cpm_spec& cpm = spec.cpm;
    if (cpm.order != 2 || cpm.h_numerators.size() != 1 ||
        2.0 * cpm.h_numerators[0] != cpm.h_denominator || spec.h_tolerance != 0)
        refuse("the LDPC code needs order 2, h = 1/2 and no h_tolerance, as soqpsk-tg has");
    if (code.biphase)
        refuse("line_code is '",
               spec.line_code,
               "'; with the LDPC code it must be nrz-l, nrz-m or nrz-s");
    in_range("iterations", spec.ldpc_iterations, 1, 1000);
    return static_cast<double>(ldpc_frame_format(spec).frame_bits()) / spec.ldpc_bits;
}

} // namespace

waveform::waveform(const unframed_spec& spec)
    : order(spec.cpm.order),
      bits(order / 2),
      h_tolerance(in_range("h_tolerance", spec.h_tolerance, 0, 0.5)),
      equalizes(spec.equalizer),
      inverted(spec.invert),
      is_biphase(line_code(spec.line_code).biphase),
      expansion(expansion_of(spec))
{
    const cpm_spec& cpm = spec.cpm;
    if (order != 2 && order != 4)
        refuse("order is ", order, "; for an unframed waveform it must be 2 or 4");
    if (cpm.mapping != "natural" || !cpm.h_minus_numerators.empty())
        refuse("an unframed waveform takes only the natural mapping, and no h_minus");
    in_range("the number of modulation indices", cpm.h_numerators.size(), 1, 2);
    for (const int k : cpm.h_numerators)
        indices.push_back(
            in_range("h",
                     k / static_cast<double>(in_range("h_denominator", cpm.h_denominator, 1, 1e9)),
                     0.1,
                     4));

    const double least =
        expansion *
        (spec.ldpc_bits > 0 ? fewest_coded_samples : std::max(2.0, samples_for(swing()) / bits));
    const double bit_samples = in_range("sample_rate", spec.sample_rate, 1e3, 1e9) / spec.bit_rate;
    if (!(bit_samples >= least && bit_samples <= 1000))
        refuse("bit_rate is ",
               spec.bit_rate,
               "; at a sample_rate of ",
               spec.sample_rate,
               " it must be from ",
               spec.sample_rate / 1000,
               " to ",
               spec.sample_rate / least);
    symbol_samples = bit_samples / expansion * bits;
    symbol_rate = spec.bit_rate * expansion / bits;
    d_most_h_scale =
        std::min(1 / (1 - h_tolerance), std::max(widest_usual_h / indices[0], 1 + h_tolerance / 2));
    d_working_samples = static_cast<std::size_t>(std::max(
        samples_for(swing()),
        std::min(samples_for(swing() * d_most_h_scale), 2 * std::floor(symbol_samples / 2))));

    auto causal = phase_function(cpm);
    constexpr int steps = 256;
    double middle = 0;
    for (int i = 0; i < cpm.pulse_length * steps; ++i)
        middle += (1 - 2 * causal((i + 0.5) / steps)) / steps;
    reach = static_cast<int>(std::ceil(std::max(middle, cpm.pulse_length - middle) - 0.5 - 1e-6));
    pulse_length = cpm.pulse_length;
    pulse_middle = middle;
    q = [causal = std::move(causal), middle](double t) { return causal(t + middle); };
}

} // namespace gr::aerocpm
