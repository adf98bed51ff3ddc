// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/delay_profile.h"
#include "framed/sync/pilot_reader.h"
#include "stream/erasures.h"

namespace gr::aerocpm {

/*! Fills in the bins of a pilot that the conditioner has notched, or blanked in time.
 *
 * Left empty, they would look like a deep fade with long echoes, and the channel estimate would
 * keep it after the interferer had gone. The equaliser is told of the erasures separately.
 */
class pilot_filler
{
public:
    explicit pilot_filler(const block_layout& layout);

    //! Works out what is left of each bin of a chirp whose window starts `lead` before its body.
    //! `blanked` says whether it was read with its blanked samples missing.
    void measure(const erasures& removed,
                 bool blanked,
                 pilot_reader& reader,
                 chirp kind,
                 std::int64_t window,
                 double lead,
                 double cfo);

    //! Whether anything is missing from that chirp.
    bool has_gaps() const { return d_has_gaps; }

    //! The share of the noise power that is left.
    float kept() const { return d_kept; }

    //! Adds what is missing from `expected`, scaled to fit the bins that are left.
    void fill(span<cfloat> response, span<const cfloat> expected) const;

private:
    block_layout d_layout;
    bool d_has_gaps = false;
    float d_kept = 1;
    std::vector<float> d_notches;
    samples d_gains;
};

} // namespace gr::aerocpm
