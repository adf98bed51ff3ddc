// SPDX-License-Identifier: GPL-3.0-or-later
#include "cpm/pulse.h"

#include "util/check.h"
#include "util/span.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace gr::aerocpm {
namespace {

using function = std::function<double(double)>;

//! Integration steps per symbol, for pulses with no closed-form integral.
constexpr int fine = 2048;

//! Integrates a frequency pulse that is constant over each step of 1 / per_symbol symbols.
function integral_of(std::vector<double> taps, double per_symbol)
{
    taps.insert(taps.begin(), 0);
    std::partial_sum(taps.begin(), taps.end(), taps.begin());
    return [sums = std::move(taps), per_symbol](double t) {
        const auto i = std::min(static_cast<std::size_t>(t * per_symbol), sums.size() - 2);
        return sums[i] + (t * per_symbol - static_cast<double>(i)) * (sums[i + 1] - sums[i]);
    };
}

//! One symbol's rectangle through a four-pole Bessel filter that is 3 dB down at `bt`.
std::vector<double> bessel_pulse(int length, double bt)
{
    constexpr std::array<double, 4> polynomial{ 105, 105, 45, 10 };
    constexpr double corner = 2.113918;
    constexpr int substeps = 16;
    const double dt = 2 * pi * bt / corner / fine / substeps;
    std::array<double, 4> state{}; // The output and its derivatives.
    std::vector<double> taps;
    for (int i = 0; i < length * fine * substeps; ++i) {
        const double input = i < fine * substeps ? polynomial[0] : 0;
        state[3] +=
            dt * (input - std::inner_product(state.begin(), state.end(), polynomial.begin(), 0.0));
        for (std::size_t d = 3; d-- > 0;)
            state[d] += dt * state[d + 1];
        if (i % substeps == substeps / 2)
            taps.push_back(state[0]);
    }
    return taps;
}

// IRIG 106's differential encoder and precoder together make each ternary symbol the mean of two
// bits in a row. So SOQPSK-TG is a binary CPM, whose pulse is the sum of two copies of the
// standard's pulse, one bit apart.
std::vector<double> soqpsk_pulse(int length)
{
    const auto standard = [](double bits) {
        const double tau = std::abs(bits) / 2;
        const double x = 1.25 * tau;
        const double window = tau < 1.5 ? 1
                              : tau < 2 ? 0.5 + 0.5 * std::cos(2 * pi * (tau - 1.5))
                                        : 0;
        return std::cos(pi * 0.7 * x) / (1 - 4 * 0.49 * x * x) * std::sin(pi * x) / (pi * x) *
               window;
    };
    std::vector<double> taps;
    for (int i = 0; i < length * fine; ++i) {
        const double t = (i + 0.5) / fine - length / 2.0;
        taps.push_back(standard(t - 0.5) + standard(t + 0.5));
    }
    return taps;
}

//! True if the values read the same in both directions, to within float rounding.
bool is_symmetric(span<const double> x)
{
    const auto [low, high] = std::minmax_element(x.begin(), x.end());
    const double tolerance = 1e-6 * std::max(-*low, *high);
    return std::equal(x.begin(),
                      x.end(),
                      std::make_reverse_iterator(x.end()),
                      [=](double a, double b) { return std::abs(a - b) <= tolerance; });
}

/*! Returns the mean of the user's frequency pulse over equal steps that fill its length.
 *
 * The taps may lie at the steps' centres, at their starts, or at all their boundaries.
 * docs/profiles.md has the rules that tell these grids apart.
 */
std::vector<double> given_pulse(const cpm_spec& spec)
{
    std::vector<double> taps = spec.pulse_taps;
    const std::size_t length = spec.pulse_length;
    if (taps.size() < length)
        refuse("pulse_taps has ",
               taps.size(),
               " values; it must have at least pulse_length = ",
               length);
    if (taps.size() == length * spec.samples_per_symbol || taps.size() == length)
        return taps;
    if (taps.size() > 2 && !is_symmetric(taps) && is_symmetric({ &taps[1], taps.size() - 1 }))
        taps.push_back(taps.front()); // A symmetric pulse lacks only its end point.
    else if (taps.size() % std::max<std::size_t>(length, 2) == 0)
        return taps;
    for (std::size_t i = 0; i + 1 < taps.size(); ++i)
        taps[i] = (taps[i] + taps[i + 1]) / 2;
    taps.pop_back();
    return taps;
}

//! An antiderivative of the frequency pulse, up to scale, over time in symbols.
function integral_of(const cpm_spec& spec)
{
    if (spec.pulse == "given") {
        const std::vector<double> steps = given_pulse(spec);
        in_range(
            "the sum of pulse_taps", std::accumulate(steps.begin(), steps.end(), 0.0), 1e-30, 1e30);
        return integral_of(steps, static_cast<double>(steps.size()) / spec.pulse_length);
    }
    if (spec.pulse == "bessel")
        return integral_of(bessel_pulse(spec.pulse_length, in_range("bt", spec.bt, 0.05, 10)),
                           fine);
    if (spec.pulse == "soqpsk")
        return integral_of(soqpsk_pulse(spec.pulse_length), fine);
    const double length = spec.pulse_length;
    if (spec.pulse == "rec")
        return [](double t) { return t; };
    if (spec.pulse == "rc")
        return [=](double t) { return t - length * std::sin(2 * pi * t / length) / (2 * pi); };
    if (spec.pulse != "gaussian")
        refuse(
            "pulse is '", spec.pulse, "'; it must be rec, rc, gaussian, bessel, soqpsk or given");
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

function phase_function(const cpm_spec& spec)
{
    in_range("samples_per_symbol", spec.samples_per_symbol, 1, 64);
    const double length = in_range("pulse_length", spec.pulse_length, 1, 64);
    function integral = integral_of(spec);
    const double first = integral(0);
    const double area = integral(length) - first;
    return [=, integral = std::move(integral)](double t) {
        return (integral(std::clamp(t, 0.0, length)) - first) / (2 * area);
    };
}

std::vector<double> phase_pulse(const cpm_spec& spec)
{
    const function at = phase_function(spec);
    std::vector<double> q(static_cast<std::size_t>(spec.pulse_length) * spec.samples_per_symbol);
    for (std::size_t i = 0; i < q.size(); ++i)
        q[i] = at(static_cast<double>(i + 1) / spec.samples_per_symbol);
    return q;
}

} // namespace gr::aerocpm
