// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/sample_history.h"

#include <deque>

namespace gr::aerocpm {

//! Keeps the power of the last few seconds of conditioned samples, measured every 0.25 ms.
class level_trace
{
public:
    static constexpr std::int64_t probe_samples = 32;

    //! Sums over a range of probes, each of which measures `probe_samples` samples.
    struct levels {
        double probes = 0, power = 0;
        double removed = 0; //!< The share of time and band that the conditioner has taken out.

        levels& operator+=(const levels& more);
    };

    explicit level_trace(double sample_rate);

    //! Probes the history's new samples. The history's sample 0 is at `origin` in the stream.
    void watch(const sample_history& history, std::int64_t origin);
    //! Sums the probes between two positions in the stream, as far as they are still kept.
    levels between(double start, double end) const;
    void restart();

private:
    struct probe {
        float power, removed;
    };

    std::int64_t d_interval; //!< Samples from one probe to the next.
    std::deque<probe> d_probes;
    std::int64_t d_next = 0; //!< The number of the next probe.
};

} // namespace gr::aerocpm
