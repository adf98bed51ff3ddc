// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/format/air_format.h"
#include "framed/format/codec.h"
#include "framed/format/symbol_dealer.h"

namespace gr::aerocpm {

/*! Says where the symbols of each codeword lie in the segments of a burst.
 *
 * A burst is a series of rows, one for each codeword. Without time interleaving a row is its
 * codeword. With time interleaving, a codeword's symbols are dealt to pieces in short runs, and
 * each piece is delayed by its own number of rows, as in a convolutional interleaver.
 */
class segment_layout
{
public:
    struct piece {
        std::size_t count; //!< The piece's length, in symbols.
        std::size_t place; //!< The piece's offset in a row, in symbols.
        std::size_t delay; //!< The piece's delay, in rows.
    };

    //! The most symbols that a codeword may be spread over, which bounds both ends' memory.
    static constexpr std::size_t max_span_symbols = 1 << 24;

    segment_layout(const block_format& format, const codec& coding, interleaving spread);

    interleaving spread() const { return d_spread; }
    const std::vector<piece>& pieces() const { return d_pieces; }
    //! The dealer is empty without time interleaving.
    const std::optional<symbol_dealer>& dealer() const { return d_dealer; }
    std::size_t row_symbols() const { return d_row_symbols; }
    //! The symbols from the start of a codeword's row to the end of its last piece.
    std::size_t reach() const { return d_reach; }
    bool within_limits() const;

    //! The rows of the interleaved segment numbered `number`, unless that segment ends the burst.
    std::size_t full_rows(std::size_t number) const;
    std::size_t rows(const segment_header& header) const;
    //! The symbols in the segment, including filler.
    std::size_t symbols(const segment_header& header) const;

    //! Predicts the header that follows `header`, for use when a header is lost.
    segment_header successor(segment_header header) const;
    //! Predicts the header that came before an interleaved `header`.
    segment_header predecessor(segment_header header) const;

    static std::uint16_t next_number(std::uint16_t number);
    //! How many segments lie from one number to a later one; 0 if it cannot be later.
    static std::size_t distance(std::uint16_t from, std::uint16_t to);

private:
    block_format d_format;
    interleaving d_spread;
    std::vector<piece> d_pieces;
    std::optional<symbol_dealer> d_dealer;
    std::size_t d_row_symbols = 0, d_reach = 0;
};

} // namespace gr::aerocpm
