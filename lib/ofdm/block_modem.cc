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

void demodulate_block(fft& forward,
                      span<const cfloat> window,
                      const front_end_error& error,
                      span<cfloat> bins)
{
    const float gain =
        std::sqrt(static_cast<float>(bins.size())) / static_cast<float>(forward.size());
    const mixer mixing{ error.dc, gain * phasor(-error.phase), -error.cfo };
    forward.transform(window, bins, bins.size() / 2, &mixing);
}

} // namespace gr::aerocpm
