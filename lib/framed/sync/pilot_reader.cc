// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/pilot_reader.h"

#include "dsp/vector_ops.h"

namespace gr::aerocpm {

pilot_reader::pilot_reader(const block_layout& layout)
    : d_oversampling(layout.oversampling),
      d_forward(layout.pilot_body(), fft::forward)
{
    for (const chirp kind : { chirp::pilot, chirp::mark }) {
        samples& sent = d_sent[static_cast<int>(kind)];
        sent.resize(layout.pilot_symbols);
        demodulate_block(d_forward, chirp_body(layout, kind), {}, sent);
        for (cfloat& bin : sent)
            bin /= std::norm(bin);
    }
}

void pilot_reader::read(
    const cfloat* window, chirp kind, const front_end_error& error, double lead, cfloat* out)
{
    const samples& sent = d_sent[static_cast<int>(kind)];
    const span<cfloat> response(out, sent.size());
    demodulate_block(d_forward, { window, d_forward.size() }, error, response);
    multiply_conjugate(response, sent.data(), 1, out);
    delay_spectrum(response, -lead / d_oversampling, 1, out);
}

} // namespace gr::aerocpm
