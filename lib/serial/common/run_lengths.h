// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

namespace gr::aerocpm {

//! Counts runs of equal bits. A receiver at a multiple of the true bit rate sees no runs of one.
struct run_counts {
    double all = 0, lone = 0;

    bool lack_lone_bits() const
    {
        constexpr double rare = 0.1;
        return lone < rare * all;
    }
};

inline run_counts count_runs(span<const float> soft_bits)
{
    run_counts counts;
    for (std::size_t i = 1; i + 1 < soft_bits.size(); ++i) {
        const bool bit = soft_bits[i] > 0;
        if (bit != (soft_bits[i + 1] > 0)) {
            counts.all += 1;
            counts.lone += bit != (soft_bits[i - 1] > 0) ? 1 : 0;
        }
    }
    return counts;
}

} // namespace gr::aerocpm
