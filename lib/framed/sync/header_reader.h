// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/format/air_format.h"
#include "framed/format/air_geometry.h"
#include "framed/format/codec.h"
#include "framed/sync/slot.h"
#include <optional>

namespace gr::aerocpm {

//! Tracks through a segment's mark, header and pilot, and decodes the header.
class header_reader
{
public:
    struct result {
        std::optional<segment_header> header;
        //! True if the three chirps were coherent, which proves a segment even without a header.
        bool segment_seen = false;
    };

    explicit header_reader(const air_geometry& geometry);
    header_reader(const header_reader&) = delete;
    header_reader& operator=(const header_reader&) = delete;

    //! Returns the sample index up to which read() reads, allowing for an error in `mark`.
    std::int64_t needs(double mark) const;

    //! Reads the header after the tracker's latest pilot, trying the `expected` header first. If
    //! `coasts` is true, the tracker advances to the pilot after the header even if the mark is
    //! missing.
    result read(const sample_history& history,
                channel_tracker& tracker,
                bool coasts,
                const std::optional<segment_header>& expected);

private:
    bool matches(const segment_header& expected);

    air_geometry d_geometry;
    codec d_codec;
    codeword_decoder d_decoder;
    slot_equalizer d_equalizer;
    slot d_slot;
    samples d_expected;
};

} // namespace gr::aerocpm
