// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/slot_modulator.h"

#include "util/vector_ops.h"

namespace gr::aerocpm {

slot_modulator::slot_modulator(const block_format& format, float amplitude)
    : d_format(format),
      d_amplitude(amplitude),
      d_body(format.body)
{
    if (format.phase_modulated())
        d_phases.emplace(format.phase_modulation());
    else if (!format.continuous())
        d_blocks.emplace(format.subcarriers(), format.kind == carrier::dft_spread);
}

cfloat* slot_modulator::write(span<cfloat> symbols, cyclic_prefix& joiner, cfloat* out)
{
    if (d_format.continuous()) {
        scale(symbols, d_amplitude, symbols.data());
        return joiner.write_continuous(symbols, out);
    }
    for (std::size_t i = 0; i < symbols.size(); i += d_format.symbols) {
        if (d_phases) {
            d_phases->modulate(&symbols[i], d_body.data());
            scale(d_body, d_amplitude, d_body.data());
        }
        out = joiner.write(d_phases ? d_body : d_blocks->modulate(&symbols[i], d_amplitude), out);
    }
    return out;
}

} // namespace gr::aerocpm
