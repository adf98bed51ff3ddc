// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <vector>

namespace gr::aerocpm {

/*! The sizes of a carrier's blocks.
 *
 * A continuous carrier has no blocks on the air. The receiver equalises it by overlap-save, in
 * blocks that overlap by the guard at both ends.
 */
struct block_format {
    std::size_t symbols = 0; //!< The symbols in a block.
    std::size_t body = 0;    //!< The samples in a block's DFT.
    std::size_t band = 0;    //!< The bins of that DFT that the pilots cover.
    std::size_t bins = 0;    //!< The bins that the receiver keeps: the band and any skirts.
    std::size_t guard = 0;   //!< The samples before a body: the ramp and the cyclic prefix.
    std::size_t ramp = 0;
    std::size_t slot_blocks = 0; //!< The most blocks between two pilots.
    bool continuous = false;     //!< True if the symbols are the samples, with no prefix.
    bool unspread = false;       //!< True if each symbol has its own subcarrier and noise variance.
    std::vector<int> id_numbers; //!< The carrier's fields in a coding id; see docs/air-format.md.

    //! How many equalised symbols share one noise variance.
    std::size_t noise_run() const { return unspread ? 1 : symbols; }
    //! The ratio of the kept bins to the bins that hold the signal's power.
    float excess_bandwidth() const { return static_cast<float>(bins) / static_cast<float>(band); }

    //! The symbols at each end of a block's FFT window that belong to its neighbours.
    std::size_t margin() const { return continuous ? guard : 0; }
    std::size_t slot_symbols() const { return slot_blocks * symbols; }
    std::size_t blocks_for(std::size_t count) const { return ceil_div(count, symbols); }
    //! Rounds `count` symbols up to whole blocks, unless the carrier is continuous.
    std::size_t filled(std::size_t count) const
    {
        return continuous ? count : blocks_for(count) * symbols;
    }
    //! The number of samples that `count` symbols take between two pilots.
    std::size_t samples(std::size_t count) const
    {
        return continuous ? ramp + count : blocks_for(count) * (guard + body);
    }
    //! The distance in samples from the end of a pilot to the start of a block's symbols.
    std::size_t start(std::size_t block) const
    {
        return continuous ? ramp + block * symbols : guard + block * (guard + body);
    }
};

} // namespace gr::aerocpm
