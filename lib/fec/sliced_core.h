// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/decoder_core.h"
#include "fec/sliced_interleaver.h"

namespace gr::aerocpm {

//! A serial concatenation whose codeword is code_slices equal slices, in both of its trellises.
struct sliced_concatenation {
    trellis inner;           //!< The modulator, which starts in state 0.
    std::size_t inner_steps; //!< Of the whole codeword, with any tail after the last slice.
    trellis outer;           //!< The code, which is tail-biting.
    //! For each output of the outer code in one slice, its index among the sent bits, or -1.
    std::vector<std::int32_t> outer_rows;
    sliced_interleaver interleaver;
};

/*! Makes a core that holds one codeword, with a slice in each vector lane.
 *
 * A long codeword then stays in the cache, and does not wait for others to fill the lanes. Each
 * slice starts from the state metrics that its neighbours reached in the previous iteration (Yoon
 * and Bar-Ness 2002, "A parallel MAP algorithm for low latency turbo decoding"). The results do
 * not depend on the vector width.
 */
std::unique_ptr<decoder_core> make_sliced_core(const sliced_concatenation& code,
                                               const siso_options& options);

} // namespace gr::aerocpm
