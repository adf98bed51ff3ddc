// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/pilot_reader.h"
#include "stream/sample_history.h"

namespace gr::aerocpm {

//! Time and frequency, from a detected mark and the pilot before it.
class acquisition
{
public:
    struct result {
        double position; //!< of the pilot's body, on the strongest path
        double cfo;      //!< in turns a sample
    };

    //! The carrier offset that it can measure, as a fraction of the occupied bandwidth.
    static constexpr double max_offset = 1.0 / 16;

    explicit acquisition(const block_layout& layout);

    result acquire(const sample_history& history, std::int64_t mark);

private:
    result refine(const sample_history& history, const result& guess);

    //! Power over delay in half symbols, of all antennas, in units of its mean.
    std::vector<float>
    profile(const sample_history& history, std::int64_t position, double cfo, chirp kind);

    block_layout d_layout;
    pilot_reader d_reader;
    subcarrier_map d_padding;
    fft d_inverse;
    samples d_response;
};

} // namespace gr::aerocpm
