// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/pilot_reader.h"
#include "stream/sample_history.h"

namespace gr::aerocpm {

//! Estimates timing and carrier offset from a detected mark and the pilot before it.
class acquisition
{
public:
    struct result {
        double position; //!< The sample index of the pilot's body, on the strongest path.
        double cfo;      //!< The carrier offset, in cycles per sample.
    };

    //! The largest measurable carrier offset, as a fraction of the occupied bandwidth.
    static constexpr double max_offset = 1.0 / 16;

    explicit acquisition(const block_layout& layout);

    result acquire(const sample_history& history, std::int64_t mark);

private:
    result refine(const sample_history& history, const result& guess);

    //! Returns all antennas' power delay profile in half-symbol steps, scaled to a mean of one.
    std::vector<float>
    profile(const sample_history& history, std::int64_t position, double cfo, chirp kind);

    block_layout d_layout;
    pilot_reader d_reader;
    subcarrier_map d_padding;
    fft d_inverse;
    samples d_response;
};

} // namespace gr::aerocpm
