// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::aerocpm {

//! A two-state Kalman filter with fading memory. It tracks a value and its slope per symbol.
class kalman_filter
{
public:
    kalman_filter() = default;

    //! Starts at symbol 0. Deviations are standard deviations, and fading never raises the slope's
    //! deviation above `most_slope_deviation`.
    kalman_filter(double value,
                  double slope,
                  double value_deviation,
                  double slope_deviation,
                  double most_slope_deviation)
        : d_value(value),
          d_slope(slope),
          d_vv(value_deviation * value_deviation),
          d_ss(slope_deviation * slope_deviation),
          d_most_ss(most_slope_deviation * most_slope_deviation)
    {
    }

    double at(double symbol) const { return d_value + d_slope * (symbol - d_symbol); }
    double slope() const { return d_slope; }

    // The standard deviation of the value predicted for `symbol`.
    double deviation_at(double symbol) const
    {
        const double distance = symbol - d_symbol;
        return std::sqrt(std::max(d_vv + distance * (2 * d_vs + distance * d_ss), 0.0));
    }
    double slope_deviation() const { return std::sqrt(d_ss); }

    void shift(double by) { d_value += by; }

    //! Widens the covariance after the value has drifted by `error` within `distance` symbols.
    void inflate(double error, double distance)
    {
        d_vv += error * error;
        d_ss = std::min(d_ss + std::pow(error / distance, 2), d_most_ss);
        constexpr double most_correlation = 0.9; // This keeps the covariance well conditioned.
        const double limit = most_correlation * std::sqrt(d_vv * d_ss);
        d_vs = std::clamp(d_vs, -limit, limit);
    }

    //! Takes a measurement whose variance is 1 / `weight`. The memory is 1 / `forgetting` symbols.
    void update(double symbol, double value, double weight, double forgetting)
    {
        const double distance = symbol - d_symbol;
        const double fading =
            std::min(std::exp(std::clamp(distance * forgetting, 0.0, 1.0)), d_most_ss / d_ss);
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
    double d_symbol = 0, d_value = 0, d_slope = 0;
    double d_vv = 0, d_vs = 0, d_ss = 0; //!< The covariance matrix of value (v) and slope (s).
    double d_most_ss = 0;
};

} // namespace gr::aerocpm
