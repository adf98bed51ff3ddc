// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/format/segment_layout.h"
#include "ofdm/cyclic_prefix.h"

namespace gr::aerocpm {

//! A convolutional interleaver, with one delay line for each piece of a codeword.
class time_interleaver
{
public:
    time_interleaver(const block_format& format, const segment_layout& layout);

    //! Empties the delay lines for a new burst.
    void restart() { d_rows = 0; }

    //! Takes a codeword and writes a row.
    void write_row(const cfloat* codeword, cfloat* row);

private:
    std::vector<segment_layout::piece> d_pieces;
    symbol_dealer d_dealer;
    std::vector<cfloat> d_dealt; //!< The latest codeword, sorted into its pieces.
    std::vector<std::vector<cfloat>> d_lines;
    std::optional<cyclic_prefix> d_glides; //!< Joins the pieces on a continuous carrier.
    std::size_t d_rows = 0;
};

} // namespace gr::aerocpm
