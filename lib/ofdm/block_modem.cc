// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/block_modem.h"

namespace gr::aerocpm {

block_modulator::block_modulator(const subcarrier_spec& spec, bool spread)
    : d_spreader(spec, spread),
      d_inverse(spec.fft_size, fft::inverse)
{
}

span<const cfloat> block_modulator::modulate(const cfloat* symbols, float amplitude)
{
    const float gain = amplitude / std::sqrt(static_cast<float>(d_spreader.map().symbols()));
    d_spreader.spread(symbols, gain, d_inverse.in().data());
    return d_inverse.execute();
}

block_demodulator::block_demodulator(const subcarrier_spec& spec)
    : d_bins(spec.symbols),
      d_forward(spec.fft_size, fft::forward)
{
}

void block_demodulator::demodulate(span<const cfloat> window,
                                   const front_end_error& error,
                                   cfloat* bins)
{
    const float gain = std::sqrt(static_cast<float>(d_bins)) / static_cast<float>(d_forward.size());
    const mixer mixing{ error.dc, gain * phasor(-error.phase), -error.cfo };
    d_forward.transform(window, { bins, d_bins }, d_bins / 2, &mixing);
}

} // namespace gr::aerocpm
