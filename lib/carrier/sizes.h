// SPDX-License-Identifier: GPL-3.0-or-later
//
// The rules for sizes that the carriers share. Recordings depend on them: see docs/air-format.md.
#pragma once

#include "carrier/block_format.h"
#include "carrier/block_layout.h"

namespace gr::aerocpm {

//! The least pilot that suits a carrier: its symbols, and the samples in its body.
struct least_pilot {
    std::size_t symbols;
    double body;
};

//! For a carrier whose block size is the user's choice.
constexpr least_pilot pilot_for_chosen_blocks{ 128, 512 };

//! The pilots and prefix for the spec's sample rate, oversampling and delay spread.
block_layout layout_for(const link_spec& spec, bool constant_envelope, least_pilot least);

//! spec.subcarriers, checked, or `usual` if that is zero.
std::size_t subcarriers_of(const link_spec& spec, std::size_t usual);

//! Blocks with a cyclic prefix, which fill the pilots' band with this many symbols.
block_format cyclic_blocks(const block_layout& layout, std::size_t symbols);

//! How many blocks make a slot about 16 pilots long.
std::size_t blocks_between_pilots(const block_layout& layout, const block_format& format);

} // namespace gr::aerocpm
