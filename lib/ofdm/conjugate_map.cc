// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/conjugate_map.h"

#include "dsp/phase_ops.h"
#include "dsp/vector_ops.h"
#include "util/check.h"

#include <algorithm>

namespace gr::aerocpm {

const ce_spec& checked(const ce_spec& spec)
{
    in_range("sigma", spec.sigma, 0.05, 3);
    const double least = 4.0 * in_range("symbols", spec.symbols, 2, 1 << 14);
    if (in_range("fft_size", spec.fft_size, least, 1 << 16) % 4 != 0)
        refuse("fft_size is ", spec.fft_size, "; it must be a multiple of 4");
    return spec;
}

conjugate_map::conjugate_map(const ce_spec& spec)
    : d_symbols(checked(spec).symbols),
      d_gain(static_cast<float>(spec.sigma / std::sqrt(2.0 * spec.symbols)))
{
    if (spec.spread) {
        d_forward.emplace(d_symbols, fft::forward);
        d_inverse.emplace(d_symbols, fft::inverse);
    }
}

void conjugate_map::to_bins(const cfloat* symbols, span<cfloat> bins)
{
    std::fill(bins.begin(), bins.end(), cfloat());
    if (!d_forward) {
        scale({ symbols, d_symbols }, d_gain, &bins[1]);
        return;
    }
    scale({ symbols, d_symbols },
          d_gain / std::sqrt(static_cast<float>(d_symbols)),
          d_forward->in().data());
    const auto spectrum = d_forward->execute();
    std::rotate_copy(spectrum.begin(), spectrum.end() - d_symbols / 2, spectrum.end(), &bins[1]);
}

void conjugate_map::to_symbols(span<const cfloat> bins, float scale, cfloat* symbols)
{
    despread(bins.subspan(1, d_symbols), 1 / (scale * d_gain), symbols);
}

void conjugate_map::despread(span<const cfloat> used, float gain, cfloat* symbols)
{
    if (d_inverse) {
        std::rotate_copy(
            used.begin(), used.begin() + d_symbols / 2, used.end(), d_inverse->in().begin());
        used = d_inverse->execute();
        gain /= std::sqrt(static_cast<float>(d_symbols));
    }
    scale(used, gain, symbols);
}

ce_block_modulator::ce_block_modulator(const ce_spec& spec)
    : d_map(spec),
      d_transform(spec.fft_size)
{
}

void ce_block_modulator::modulate(const cfloat* symbols, cfloat* out)
{
    d_map.to_bins(symbols, d_transform.bins());
    d_transform.inverse();
    unit_phasors(d_transform.signal(), out);
}

} // namespace gr::aerocpm
