// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

//! How symbols become samples.
enum class carrier {
    dft_spread,
    single, //!< the symbols are the samples, and need no prefix
    ofdm,
    ce_ofdm, //!< real OFDM as the phase of a constant envelope
    ce_scfdma
};

/*! The sizes of one kind of block.
 *
 * A single carrier has no blocks on the air. The receiver cuts it into blocks that overlap by the
 * guard at both ends, and keeps their middles.
 */
struct block_format {
    carrier kind;
    std::size_t symbols; //!< in a block
    std::size_t body;    //!< samples in its DFT
    std::size_t band;    //!< bins of that DFT that the pilots cover
    std::size_t guard, ramp;
    std::size_t slot_blocks; //!< at most
    double sigma = 0;
    //! Its size is the user's choice or the thesis', so a coding's id has to cover it.
    bool named = false;

    bool continuous() const { return kind == carrier::single; }
    bool phase_modulated() const { return kind == carrier::ce_ofdm || kind == carrier::ce_scfdma; }
    ce_spec phase_modulation() const
    {
        return {
            static_cast<int>(symbols), static_cast<int>(body), sigma, kind == carrier::ce_scfdma
        };
    }
    //! How many equalised symbols share one noise variance.
    std::size_t noise_run() const { return kind == carrier::ofdm ? 1 : symbols; }
    //! The bins that the receiver keeps. A constant envelope has skirts beyond the pilots' band.
    std::size_t bins() const { return continuous() || phase_modulated() ? body : band; }
    float dilution() const { return static_cast<float>(bins()) / static_cast<float>(band); }
    subcarrier_spec subcarriers() const
    {
        return { static_cast<int>(bins()), static_cast<int>(body) };
    }

    std::size_t slot_symbols() const { return slot_blocks * symbols; }
    std::size_t blocks_for(std::size_t count) const { return ceil_div(count, symbols); }
    //! With the filler that completes the last block.
    std::size_t filled(std::size_t count) const
    {
        return continuous() ? count : blocks_for(count) * symbols;
    }
    //! What that many symbols take between two pilots.
    std::size_t samples(std::size_t count) const
    {
        return continuous() ? ramp + count : blocks_for(count) * (guard + body);
    }
    //! From the end of a pilot to where a block's symbols start.
    std::size_t start(std::size_t block) const
    {
        return continuous() ? ramp + block * symbols : guard + block * (guard + body);
    }
};

} // namespace gr::aerocpm
