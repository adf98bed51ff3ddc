// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::aerocpm {

//! A Kalman filter with a fading memory, for a value that changes steadily along the symbols.
class drift_filter
{
public:
    //! At symbol 0, with the standard deviations of the first two.
    drift_filter(double value, double slope, double value_doubt, double slope_doubt)
        : d_value(value),
          d_slope(slope),
          d_vv(value_doubt * value_doubt),
          d_ss(slope_doubt * slope_doubt),
          d_most_ss(d_ss)
    {
    }

    double at(double symbol) const { return d_value + d_slope * (symbol - d_symbol); }
    double slope() const { return d_slope; }

    //! It has been found this far off, so its past counts for less.
    void doubt(double error, double distance)
    {
        d_vv += error * error;
        d_ss = std::min(d_ss + std::pow(error / distance, 2), d_most_ss);
        d_vs = std::clamp(d_vs, -0.9 * std::sqrt(d_vv * d_ss), 0.9 * std::sqrt(d_vv * d_ss));
    }

    //! `weight` is one over the value's variance, and `memory` in symbols.
    void learn(double symbol, double value, double weight, double memory)
    {
        const double distance = symbol - d_symbol;
        const double fading =
            std::min(std::exp(std::min(distance / memory, 1.0)), d_most_ss / d_ss);
        d_value = at(symbol);
        d_symbol = symbol;
        d_vv = fading * (d_vv + distance * (2 * d_vs + distance * d_ss));
        d_vs = fading * (d_vs + distance * d_ss);
        d_ss *= fading;

        const double gain = weight / (1 + weight * d_vv);
        const double error = value - d_value;
        d_value += gain * d_vv * error;
        d_slope += gain * d_vs * error;
        d_ss -= gain * d_vs * d_vs;
        d_vs -= gain * d_vv * d_vs;
        d_vv -= gain * d_vv * d_vv;
    }

private:
    double d_symbol = 0, d_value, d_slope;
    double d_vv, d_vs = 0, d_ss; //!< covariances
    double d_most_ss;
};

} // namespace gr::aerocpm
