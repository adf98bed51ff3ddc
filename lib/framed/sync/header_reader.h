// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/format/air_geometry.h"
#include "framed/sync/frame_ledger.h"

namespace gr::aerocpm {

//! Tracks through a segment's mark, header and pilot, and decodes the header.
class header_reader
{
public:
    header_reader(const air_geometry& geometry, frame_ledger& ledger);
    header_reader(const header_reader&) = delete;
    header_reader& operator=(const header_reader&) = delete;

    //! Returns the sample index up to which read() reads, allowing for an error in `mark`.
    std::int64_t needs(double mark) const;

    //! Reads the header after the tracker's latest pilot, trying the `expected` header first. If
    //! `coasts` is true, the tracker advances to the pilot after the header even if the mark is
    //! missing.
    std::optional<segment_header> read(const sample_history& history,
                                       channel_tracker& tracker,
                                       bool coasts = false,
                                       const std::optional<segment_header>& expected = {});

private:
    bool matches(const segment_header& expected);

    air_geometry d_geometry;
    frame_ledger& d_ledger;
    codec d_codec;
    codeword_decoder d_decoder;
    slot_equalizer d_equalizer;
    slot d_slot;
    samples d_expected;
};

} // namespace gr::aerocpm
