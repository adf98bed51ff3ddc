// SPDX-License-Identifier: GPL-3.0-or-later
#include "cpm/pulse.h"

#include "util/check.h"
#include "util/span.h"

#include <functional>
#include <numeric>

namespace gr::aerocpm {
namespace {

//! An antiderivative of the frequency pulse, up to scale, over time in symbols.
std::function<double(double)> integral_of(const cpm_spec& spec)
{
    const double length = spec.pulse_length;
    if (spec.pulse == "rec")
        return [](double t) { return t; };
    if (spec.pulse == "rc")
        return [=](double t) { return t - length * std::sin(2 * pi * t / length) / (2 * pi); };
    if (spec.pulse != "gaussian")
        refuse("pulse is '", spec.pulse, "'; it must be rec, rc, gaussian or given");
    // One symbol's rectangle through a Gaussian filter is a difference of two erf.
    const double a = pi * in_range("bt", spec.bt, 0.05, 10) * std::sqrt(2 / std::log(2.0));
    const auto erf_integral = [=](double x) {
        return x * std::erf(a * x) + std::exp(-a * a * x * x) / (a * std::sqrt(pi));
    };
    return [=](double t) {
        return erf_integral(t - length / 2 + 0.5) - erf_integral(t - length / 2 - 0.5);
    };
}

} // namespace

std::vector<double> phase_pulse(const cpm_spec& spec)
{
    const std::size_t per_symbol = in_range("samples_per_symbol", spec.samples_per_symbol, 1, 64);
    std::vector<double> q(in_range("pulse_length", spec.pulse_length, 1, 64) * per_symbol);
    if (spec.pulse == "given") {
        if (spec.pulse_taps.size() != q.size())
            refuse("pulse_taps has ",
                   spec.pulse_taps.size(),
                   " values; it must have pulse_length x samples_per_symbol = ",
                   q.size());
        std::partial_sum(spec.pulse_taps.begin(), spec.pulse_taps.end(), q.begin());
        in_range("the sum of pulse_taps", q.back(), 1e-9, 1e9);
    } else {
        const auto integral = integral_of(spec);
        for (std::size_t i = 0; i < q.size(); ++i)
            q[i] = integral(static_cast<double>(i + 1) / spec.samples_per_symbol) - integral(0);
    }
    const double area = q.back();
    for (double& value : q)
        value /= 2 * area;
    return q;
}

} // namespace gr::aerocpm
