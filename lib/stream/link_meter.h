// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <gnuradio/aerocpm/link_stats.h>
#include <optional>

namespace gr::aerocpm {

inline double decibels(double ratio) { return 10 * std::log10(std::max(ratio, 1e-6)); }

//! Keeps the latest measurements of a link and their means, for link_stats.
class link_meter
{
public:
    struct measurement {
        double snr = 0; //!< Power ratio to the noise in the whole sample rate.
        double cfo_hz = 0, clock_ppm = 0, iterations = 0;
        double power = 0; //!< The signal's power at one antenna.
    };

    //! `weight` is the amount of data behind the measurement: one frame, or a number of bits.
    void add(const measurement& now, double weight = 1)
    {
        d_latest = now;
        d_weight += weight;
        d_sum.snr += weight * now.snr;
        d_sum.cfo_hz += weight * now.cfo_hz;
        d_sum.clock_ppm += weight * now.clock_ppm;
        d_sum.power += weight * now.power;
        d_sum.iterations += weight * now.iterations;
    }

    const measurement& latest() const { return d_latest; }

    std::optional<double> mean_power() const
    {
        return d_weight == 0 ? std::nullopt : std::optional(d_sum.power / d_weight);
    }

    void write_into(link_stats& stats) const
    {
        if (d_weight == 0)
            return;
        stats.latest_snr_db = decibels(d_latest.snr);
        stats.latest_cfo_hz = d_latest.cfo_hz;
        stats.snr_db = decibels(d_sum.snr / d_weight);
        stats.cfo_hz = d_sum.cfo_hz / d_weight;
        stats.clock_ppm = d_sum.clock_ppm / d_weight;
        stats.iterations = d_sum.iterations / d_weight;
    }

private:
    measurement d_latest, d_sum;
    double d_weight = 0;
};

} // namespace gr::aerocpm
