// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/common/waveform.h"

#include "cpm/pulse.h"
#include "serial/common/stream_waveform.h"
#include "util/check.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

//! The search for h goes up to this index, or to 1 + h_tolerance / 2 times nominal if that is more.
constexpr double widest_usual_h = 2.2;

double samples_for(double swing) { return 2 * std::ceil((swing + 0.75) / 2); }

} // namespace

waveform::waveform(const unframed_spec& spec)
    : order(spec.cpm.order),
      bits(order / 2),
      h_tolerance(in_range("h_tolerance", spec.h_tolerance, 0, 0.5)),
      equalizes(spec.equalizer),
      inverted(spec.invert),
      is_biphase(line_code(spec.line_code).biphase),
      layout(stream_waveform_of(spec).layout(spec))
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

    const double least = layout.expansion * layout.min_bit_samples.value_or(
                                                std::max(2.0, samples_for(swing()) / bits));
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
    symbol_samples = bit_samples / layout.expansion * bits;
    symbol_rate = spec.bit_rate * layout.expansion / bits;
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
