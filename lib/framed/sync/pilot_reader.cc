// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/pilot_reader.h"

#include "dsp/vector_ops.h"

namespace gr::aerocpm {

pilot_reader::pilot_reader(const block_layout& layout)
    : d_layout(layout),
      d_demodulator(layout.subcarriers(layout.pilot_symbols))
{
    for (const chirp kind : { chirp::pilot, chirp::mark }) {
        samples& sent = d_sent[static_cast<int>(kind)];
        sent.resize(layout.pilot_symbols);
        d_demodulator.demodulate(chirp_body(layout, kind), {}, sent.data());
        for (cfloat& bin : sent)
            bin /= std::norm(bin);
    }
}

void pilot_reader::read(
    const cfloat* window, chirp kind, const front_end_error& error, double lead, cfloat* response)
{
    const samples& sent = d_sent[static_cast<int>(kind)];
    d_demodulator.demodulate({ window, d_layout.pilot_body() }, error, response);
    multiply_conjugate({ response, sent.size() }, sent.data(), 1, response);
    delay_spectrum({ response, sent.size() }, -lead / d_layout.oversampling, 1, response);
}

} // namespace gr::aerocpm
