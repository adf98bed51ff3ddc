// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/carrier.h"
#include "ofdm/block_modem.h"

namespace gr::aerocpm {

//! The modulator of OFDM, with or without DFT spreading.
inline carrier::modulator linear_modulator(const block_format& format, bool spread, float amplitude)
{
    return [blocks = std::make_shared<block_modulator>(format.subcarriers(), spread),
            size = format.symbols,
            amplitude](span<cfloat> symbols, cyclic_prefix& joiner, cfloat* out) {
        for (std::size_t i = 0; i < symbols.size(); i += size)
            out = joiner.write(blocks->modulate(&symbols[i], amplitude), out);
        return out;
    };
}

} // namespace gr::aerocpm
