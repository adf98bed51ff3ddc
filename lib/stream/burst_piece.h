// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <vector>

namespace gr::aerocpm {

constexpr std::size_t max_packet_bytes = 1 << 20;

//! The output of one call of a transmitter's generate().
struct burst_piece {
    std::size_t samples = 0;
    bool ends_burst = false;
    std::size_t burst_samples = 0; //!< At a burst's start, its length if that is known already.
};

template <typename Transmitter>
burst_piece append_piece(Transmitter& sender, std::vector<cfloat>& out)
{
    const std::size_t start = out.size();
    out.resize(start + sender.largest_piece());
    const burst_piece made = sender.generate(&out[start]);
    out.resize(start + made.samples);
    return made;
}

} // namespace gr::aerocpm
