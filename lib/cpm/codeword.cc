// SPDX-License-Identifier: GPL-3.0-or-later
#include "cpm/codeword.h"

#include "trellis/siso.h"
#include "util/bits.h"
#include "util/check.h"
#include "util/vector_ops.h"

namespace gr::aerocpm {

cpm_codeword::cpm_codeword(const cpm_spec& spec, std::size_t bits, cpm_ending ending, int filters)
    : d_modulator(spec),
      d_filters(d_modulator.make_trellis(), filters),
      d_bits(bits),
      d_open_steps(ceil_div(bits, d_modulator.bits_per_symbol()) +
                   in_range("tail_symbols", ending.tail_symbols, 0, 64))
{
    std::size_t count = d_open_steps;
    if (ending.closed) {
        count += d_closer.emplace(machine()).least_steps();
        count = ceil_div(count, d_modulator.tilt_period()) * d_modulator.tilt_period();
    }
    d_labels.resize(count);
    siso::check_size(machine(), count);
    d_tilt = d_modulator.tilt(count);
    // Less noise than this makes no difference, except that one very clean part of a codeword
    // would have the others scaled down to nothing. A coordinate averages 2 / pi.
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
    d_modulator.modulate(d_labels, out);
}

void cpm_codeword::weigh(span<const cfloat> received,
                         float noise_variance,
                         std::size_t offset,
                         span<cfloat> weighted) const
{
    multiply_conjugate(
        received, &d_tilt[offset], 2 / std::max(noise_variance, d_least_noise), &weighted[offset]);
}

} // namespace gr::aerocpm
