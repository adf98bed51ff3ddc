// SPDX-License-Identifier: GPL-3.0-or-later
#include "cpm/codeword.h"

#include "dsp/vector_ops.h"
#include "trellis/siso.h"
#include "util/bits.h"
#include "util/check.h"

namespace gr::aerocpm {

cpm_codeword::cpm_codeword(const cpm_spec& spec,
                           std::size_t bits,
                           cpm_layout layout,
                           cpm_detection detection)
    : d_modulator(spec),
      d_filters(d_modulator.shortened(detection.length), detection.filters),
      d_bits(bits),
      d_open_steps(ceil_div(bits, d_modulator.bits_per_symbol()) +
                   in_range("tail_symbols", layout.tail_symbols, 0, 64))
{
    std::size_t count = d_open_steps;
    if (layout.closed) {
        count += d_closer.emplace(d_modulator.make_trellis()).least_steps();
        count = ceil_div(count, d_modulator.tilt_period()) * d_modulator.tilt_period();
    }
    if (layout.subcarriers > 0) {
        count = ceil_div(count, layout.subcarriers) * layout.subcarriers;
        d_path.resize(count * d_modulator.samples_per_symbol());
        const std::size_t blocks = d_path.size() / layout.subcarriers;
        for (std::size_t i = 0; i < d_path.size(); ++i)
            d_places.push_back(i % blocks * layout.subcarriers + i / blocks);
    }
    d_labels.resize(count);
    siso::check_size(machine(), count);
    d_tilt = d_modulator.tilt(count);
    if (!d_places.empty()) {
        d_path = d_tilt;
        lay_out(d_tilt.data());
    }
    // A floor on the noise variance. Without it, one very clean part of a codeword would set the
    // fixed-point scale, and the others would round to zero. The mean of |I| or |Q| on the unit
    // circle is 2 / pi.
    d_least_noise = static_cast<float>(4 / pi * spec.samples_per_symbol) /
                    siso::strongest_observation(machine());
}

void cpm_codeword::modulate(const std::uint8_t* bits, cfloat* out)
{
    const int width = d_modulator.bits_per_symbol();
    const std::size_t whole = d_bits / width;
    if (width == 1)
        std::copy_n(bits, whole, d_labels.begin());
    else
        group_bits(bits, width, { d_labels.data(), whole });
    if (const auto rest = static_cast<int>(d_bits % width); rest > 0)
        d_labels[whole] =
            static_cast<std::uint8_t>(pack_word(bits + whole * width, rest, 1) << (width - rest));
    if (d_closer)
        d_closer->close(d_labels, d_open_steps);
    d_modulator.reset();
    d_modulator.modulate(d_labels, d_places.empty() ? out : d_path.data());
    lay_out(out);
}

void cpm_codeword::lay_out(cfloat* out) const
{
    for (std::size_t i = 0; i < d_places.size(); ++i)
        out[d_places[i]] = d_path[i];
}

void cpm_codeword::weigh(span<const cfloat> received,
                         span<const float> noise,
                         std::size_t offset,
                         span<cfloat> weighted) const
{
    const bool per_sample = noise.size() > 1;
    const float weight = per_sample ? 1 : 2 / std::max(noise[0], d_least_noise);
    multiply_conjugate(received, &d_tilt[offset], weight, &weighted[offset]);
    if (!per_sample)
        return;
    auto* __restrict const values = reinterpret_cast<float*>(&weighted[offset]);
    const float* __restrict const variances = noise.data();
    const float least = d_least_noise;
#pragma omp simd
    for (std::size_t i = 0; i < noise.size(); ++i) {
        // This is 2 / max(variance, least), in a form that vectorises.
        const float own = 4 / (variances[i] + least + std::abs(variances[i] - least));
        values[2 * i] *= own;
        values[2 * i + 1] *= own;
    }
}

span<const float> cpm_codeword::observe(span<const cfloat> weighted,
                                        std::vector<cfloat>& reordered,
                                        std::vector<float>& filtered) const
{
    reordered.resize(d_places.size());
    std::transform(d_places.begin(), d_places.end(), reordered.begin(), [&](std::uint32_t place) {
        return weighted[place];
    });
    return d_filters.project(d_places.empty() ? weighted : reordered, filtered);
}

} // namespace gr::aerocpm
