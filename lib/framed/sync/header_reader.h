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
        //! The three chirps were in their places, so there is a segment even without a header.
        bool segment_seen = false;
    };

    explicit header_reader(const air_geometry& geometry);
    header_reader(const header_reader&) = delete;
    header_reader& operator=(const header_reader&) = delete;

    //! The end of what read() needs, with room for an error in the mark's position.
    std::int64_t needs(double mark) const;

    //! The tracker must stand at the pilot before the mark. If it `coasts`, it ends at the pilot
    //! after the header even where there is no mark. The `expected` header is tried first.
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
