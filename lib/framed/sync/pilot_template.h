// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/channel_estimate.h"
#include "stream/sample_history.h"

namespace gr::aerocpm {

/*! The samples of a pilot that was measured, to tell whether a later one is the same.
 *
 * Two pilots through the same channel differ only by the carrier's phase and their noise. So a
 * correlation checks the tracker's prediction, at a tenth of the cost of the transforms.
 */
class pilot_template
{
public:
    explicit pilot_template(const block_layout& layout) : d_layout(layout) {}

    //! `start` is that of the window in which it was measured.
    void keep(const sample_history& history, std::int64_t start, const channel_estimate& measured);

    //! Whether the pilot has the predicted place and phase, and the same power and response.
    bool matches(const sample_history& history, const channel_estimate& predicted) const;

private:
    struct antenna {
        std::vector<cfloat> body; //!< less its mean
        float energy = 0;
        float signal_share = 0; //!< of that energy
    };

    block_layout d_layout;
    std::vector<antenna> d_antennas;
    double d_lead = 0, d_phase = 0; //!< of its first sample
};

} // namespace gr::aerocpm
