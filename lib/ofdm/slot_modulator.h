// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/block_format.h"
#include "ofdm/block_modem.h"
#include "ofdm/conjugate_map.h"
#include "ofdm/cyclic_prefix.h"

namespace gr::aerocpm {

//! Symbols to the samples between two pilots, on any carrier.
class slot_modulator
{
public:
    //! `amplitude` is the rms of the samples.
    slot_modulator(const block_format& format, float amplitude);

    //! Takes whole blocks unless the carrier is continuous, and may spoil them. Returns the end.
    cfloat* write(span<cfloat> symbols, cyclic_prefix& joiner, cfloat* out);

private:
    block_format d_format;
    float d_amplitude;
    std::optional<block_modulator> d_blocks;
    std::optional<ce_block_modulator> d_phases;
    std::vector<cfloat> d_body;
};

} // namespace gr::aerocpm
