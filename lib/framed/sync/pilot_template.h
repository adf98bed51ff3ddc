// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/channel_estimate.h"
#include "stream/sample_history.h"

namespace gr::aerocpm {

/*! Stores the samples of a measured pilot, to test whether a later pilot had the same channel.
 *
 * Two pilots through the same channel differ only in carrier phase and noise. A correlation can
 * therefore check the tracker's prediction, at a tenth of the cost of the transforms.
 */
class pilot_template
{
public:
    explicit pilot_template(const block_layout& layout) : d_layout(layout) {}

    //! Stores a pilot that was measured in the FFT window at sample `start`.
    void store(const sample_history& history, std::int64_t start, const channel_estimate& measured);

    //! True if the pilot has the predicted timing and phase, and the template's power and response.
    bool matches(const sample_history& history, const channel_estimate& predicted) const;

private:
    struct antenna {
        std::vector<cfloat> body; //!< The pilot's samples, with their mean removed.
        float energy = 0;
        float signal_share = 0; //!< The signal's share of the energy, S / (S + N).
    };

    block_layout d_layout;
    std::vector<antenna> d_antennas;
    //! The lead in samples, and the carrier phase in cycles, at the template's first sample.
    double d_lead = 0, d_phase = 0;
};

} // namespace gr::aerocpm
