// SPDX-License-Identifier: GPL-3.0-or-later
#include "cpm/demodulator.h"

#include "util/check.h"
#include "util/vector_ops.h"

namespace gr::aerocpm {
namespace {

std::size_t symbols_in(std::size_t frame_bits, const cpm_modulator& modulator)
{
    if (frame_bits % modulator.bits_per_symbol() != 0)
        refuse("frame_bits is ",
               frame_bits,
               "; it must be a multiple of ",
               modulator.bits_per_symbol());
    return frame_bits / modulator.bits_per_symbol();
}

} // namespace

void observe_cpm(span<const cfloat> received, const cfloat* tilt, float noise_variance, cfloat* out)
{
    multiply_conjugate(received, tilt, 2 / noise_variance, out);
}

cpm_demodulator::cpm_demodulator(const cpm_modulator& modulator,
                                 std::size_t frame_bits,
                                 const siso_options& options)
    : d_siso(modulator.make_trellis(),
             symbols_in(frame_bits, modulator),
             boundary::from_zero,
             options),
      d_tilt(modulator.tilt(symbols_in(frame_bits, modulator)))
{
}

void cpm_demodulator::demodulate(span<const cfloat> received,
                                 float noise_variance,
                                 span<float> llrs)
{
    d_observations.resize(received.size());
    sanitise(received, d_observations.data());
    for (std::size_t i = 0; i < received.size(); i += frame_samples())
        observe_cpm({ &d_observations[i], frame_samples() },
                    d_tilt.data(),
                    noise_variance,
                    &d_observations[i]);
    d_siso.run(as_floats(d_observations), llrs);
}

} // namespace gr::aerocpm
