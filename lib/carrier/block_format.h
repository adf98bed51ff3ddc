// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <gnuradio/aerocpm/specs.h>

#include <vector>

namespace gr::aerocpm {

/*! The sizes of a carrier's blocks.
 *
 * A continuous carrier has no blocks on the air. The receiver equalises it by overlap-save, in
 * blocks that overlap by the guard at both ends.
 */
struct block_format {
    std::size_t symbols = 0; //!< in a block
    std::size_t body = 0;    //!< samples in its DFT
    std::size_t band = 0;    //!< bins of that DFT that the pilots cover
    std::size_t bins = 0;    //!< that the receiver keeps: the band, and any skirts beyond it
    std::size_t guard = 0;   //!< samples before a body: the ramp and the cyclic prefix
    std::size_t ramp = 0;
    std::size_t slot_blocks = 0; //!< between two pilots, at most
    bool continuous = false;     //!< the symbols are the samples, with no prefix
    bool unspread = false; //!< each symbol has a subcarrier, and so a noise variance, of its own
    std::vector<int> id_numbers; //!< what a coding id must cover of it; see docs/air-format.md

    //! How many equalised symbols share one noise variance.
    std::size_t noise_run() const { return unspread ? 1 : symbols; }
    //! The kept bins over those that hold the signal's power.
    float excess_bandwidth() const { return static_cast<float>(bins) / static_cast<float>(band); }
    subcarrier_spec subcarriers() const
    {
        return { static_cast<int>(bins), static_cast<int>(body) };
    }

    std::size_t slot_symbols() const { return slot_blocks * symbols; }
    std::size_t blocks_for(std::size_t count) const { return ceil_div(count, symbols); }
    //! That many symbols, with the filler that completes the last block.
    std::size_t filled(std::size_t count) const
    {
        return continuous ? count : blocks_for(count) * symbols;
    }
    //! The samples that so many symbols take between two pilots.
    std::size_t samples(std::size_t count) const
    {
        return continuous ? ramp + count : blocks_for(count) * (guard + body);
    }
    //! From the end of a pilot to where a block's symbols start.
    std::size_t start(std::size_t block) const
    {
        return continuous ? ramp + block * symbols : guard + block * (guard + body);
    }
};

} // namespace gr::aerocpm
