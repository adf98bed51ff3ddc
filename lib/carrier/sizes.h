// SPDX-License-Identifier: GPL-3.0-or-later
//
// The rules for sizes that the carriers share. Recordings depend on them: see docs/air-format.md.
#pragma once

#include "carrier/block_format.h"
#include "carrier/block_layout.h"

#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

//! The smallest pilot that suits a carrier: its symbols, and the samples in its body.
struct least_pilot {
    std::size_t symbols;
    double body;
};

//! The smallest pilot of a carrier whose block size is the user's choice.
constexpr least_pilot pilot_for_chosen_blocks{ 128, 512 };

//! The pilots and prefix for the spec's sample rate, oversampling and delay spread.
block_layout layout_for(const link_spec& spec, bool constant_envelope, least_pilot least);

//! Returns spec.subcarriers after checking it, or `usual` if it is zero.
std::size_t subcarriers_of(const link_spec& spec, std::size_t usual);

//! The format of blocks with a cyclic prefix, in which `symbols` symbols fill the pilots' band.
block_format cyclic_blocks(const block_layout& layout, std::size_t symbols);

//! How many blocks make a slot about 16 pilots long.
std::size_t blocks_between_pilots(const block_layout& layout, const block_format& format);

} // namespace gr::aerocpm
