// SPDX-License-Identifier: GPL-3.0-or-later
#include "cpm/demodulator.h"

#include "dsp/sample_ops.h"
#include "dsp/vector_ops.h"
#include "util/check.h"

namespace gr::aerocpm {

cpm_demodulator::cpm_demodulator(const cpm_spec& spec,
                                 std::size_t frame_bits,
                                 int filters,
                                 const siso_options& options)
    : d_frame(spec, frame_bits, {}, { filters, spec.pulse_length }),
      d_siso(d_frame.machine(), d_frame.steps(), boundary::from_zero, options)
{
    const int width = d_frame.machine().input_bits;
    if (frame_bits % width != 0)
        refuse("frame_bits is ", frame_bits, "; it must be a multiple of ", width);
}

void cpm_demodulator::demodulate(span<const cfloat> received,
                                 float noise_variance,
                                 span<float> llrs)
{
    d_weighted.resize(received.size());
    sanitise(received, d_weighted.data());
    for (std::size_t i = 0; i < received.size(); i += frame_samples()) {
        const span<cfloat> frame(&d_weighted[i], frame_samples());
        d_frame.weigh(frame, { &noise_variance, 1 }, 0, frame);
    }
    d_siso.run(d_frame.filters().project(d_weighted, d_observations), llrs);
}

} // namespace gr::aerocpm
