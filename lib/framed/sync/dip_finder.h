// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/channel_estimate.h"
#include "stream/sample_history.h"

namespace gr::aerocpm {

struct dip {
    std::int64_t start, end; //!< Sample indices in the stream.
    float gain;              //!< The amplitude relative to the assumed channel's, from 0 to 1.
};

//! A pilot as it was measured, and the estimate that the equaliser uses in its place.
struct slot_pilot {
    const channel_estimate &measured, &assumed;
};

/*! Finds dips between two pilots: spans where the received power is far below the pilots' level.
 *
 * A rotor blade's shadow can begin and end between pilots. The decoder tolerates many more weak
 * symbols if their LLRs are scaled down than if it takes them for full-strength signal.
 */
std::vector<dip> find_dips(const block_layout& layout,
                           const sample_page& received,
                           slot_pilot opening,
                           slot_pilot closing);

} // namespace gr::aerocpm
