// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/channel_estimate.h"
#include "framed/sync/pilot_reader.h"
#include "stream/erasures.h"

namespace gr::aerocpm {

/*! Fills in the bins of a pilot that the conditioner has notched, or blanked in time.
 *
 * Empty bins would look like a deep fade with long echoes, which the delay profile would remember
 * after the interferer had gone. The equaliser is told of the erasures separately.
 */
class pilot_filler
{
public:
    explicit pilot_filler(const block_layout& layout);

    //! Computes the gain that the conditioner left in each bin of the chirp that `at` locates.
    //! `blanked` is true if blanked samples were not restored.
    void measure(const erasures& removed,
                 bool blanked,
                 pilot_reader& reader,
                 chirp kind,
                 const channel_estimate& at);

    //! True if any part of the measured chirp was removed.
    bool has_gaps() const { return d_has_gaps; }

    //! The share of the noise power that the conditioner left in the chirp.
    float kept() const { return d_kept; }

    //! Completes `response` from `expected`, scaled by a least-squares fit to the intact bins.
    void fill(span<cfloat> response, span<const cfloat> expected) const;

private:
    block_layout d_layout;
    bool d_has_gaps = false;
    float d_kept = 1;
    std::vector<float> d_notches;
    samples d_gains;
};

} // namespace gr::aerocpm
