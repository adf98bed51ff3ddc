// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/block_equalizer.h"

#include "util/vector_ops.h"

#include <algorithm>

namespace gr::aerocpm {

block_equalizer::block_equalizer(const block_format& format, const ce_goal& goal)
    : d_format(format),
      d_forward(format.kind == carrier::dft_spread ? format.bins() : 1, fft::forward),
      d_inverse(format.bins(), fft::inverse),
      d_unitary(1 / std::sqrt(static_cast<float>(format.bins())))
{
    if (format.phase_modulated()) {
        d_phases.emplace(format.phase_modulation(), goal);
        d_sidebands = static_cast<float>(1 - std::exp(-format.sigma * format.sigma));
        d_carrier.resize(format.bins());
        d_carrier[0] = std::sqrt(1 - d_sidebands) / d_unitary;
    }
}

float block_equalizer::weigh(const block_view& block, const cfloat* known, float power)
{
    const span<cfloat> bins = d_inverse.in();
    power *= d_format.dilution();
    const auto made = mmse_equalize(block.antennas, bins, known, power, d_format.band);
    weigh_between(block.antennas, bins, known, power, d_format.band, bins.size());
    delay_spectrum(bins, -block.delay, made.gain * d_unitary, bins.data());
    return made.noise_variance;
}

void block_equalizer::equalize(const block_view& block, span<cfloat> symbols, float* noise)
{
    if (d_format.kind == carrier::ofdm) {
        combine_antennas(block.antennas, symbols, noise);
        delay_spectrum(symbols, -block.delay, 1, symbols.data());
    } else if (d_phases) {
        // The carrier is a third of the power in one bin. It is known, so a fade there is harmless.
        const span<cfloat> bins = d_inverse.in();
        const float power = d_format.dilution() * d_sidebands;
        const auto [gain, variance] =
            mmse_equalize(block.antennas, bins, d_carrier.data(), power, d_format.band);
        const std::size_t needed = std::max(d_phases->bins_needed(variance), d_format.band);
        weigh_between(block.antennas, bins, d_carrier.data(), power, d_format.band, needed);
        bins[0] += d_carrier[0] / gain;
        *noise = d_phases->demodulate({ bins, gain, -block.delay }, variance, symbols.data());
    } else {
        *noise = weigh(block, nullptr, 1);
        if (d_format.continuous())
            std::copy_n(&d_inverse.execute()[d_format.guard], symbols.size(), symbols.data());
        else
            d_inverse.execute_into(symbols.data());
    }
}

float block_equalizer::equalize_again(const block_view& block, span<cfloat> belief, float variance)
{
    std::copy(belief.begin(), belief.end(), d_forward.in().begin());
    const span<cfloat> known = d_forward.execute();
    delay_spectrum(known, block.delay, d_unitary, known.data());
    const float noise = weigh(block, known.data(), variance);
    blend(belief, 1, d_inverse.execute().data(), 1, belief.data());
    return noise;
}

} // namespace gr::aerocpm
