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

void time_symbol_equalizer::equalize(const block_view& block, span<cfloat> symbols, float* noise)
{
    const span<cfloat> bins = d_inverse.in();
    const mmse_equalizer mmse{ block.antennas, bins, nullptr, d_format.excess_bandwidth() };
    const equalized made = mmse.equalize(d_format.band);
    mmse.weigh_between(d_format.band, bins.size());
    const double first =
        block.delay + static_cast<double>(d_format.continuous ? d_format.guard : 0);
    const mixer advance{ 0, made.gain * d_unitary, first / static_cast<double>(bins.size()), true };
    d_inverse.transform(bins, symbols, 0, &advance);
    *noise = made.noise_variance;
}

} // namespace gr::aerocpm
