// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier/block_equalizer.h"

#include <cmath>

namespace gr::aerocpm {

time_symbol_equalizer::time_symbol_equalizer(const block_format& format)
    : d_format(format),
      d_inverse(format.bins, fft::inverse),
      d_unitary(1 / std::sqrt(static_cast<float>(format.bins)))
{
}

float time_symbol_equalizer::weigh(const block_view& block)
{
    const span<cfloat> bins = d_inverse.in();
    const float power = d_format.excess_bandwidth();
    const auto made = mmse_equalize(block.antennas, bins, nullptr, power, d_format.band);
    weigh_between(block.antennas, bins, nullptr, power, d_format.band, bins.size());
    delay_spectrum(bins, -block.delay, made.gain * d_unitary, bins.data());
    return made.noise_variance;
}

} // namespace gr::aerocpm
