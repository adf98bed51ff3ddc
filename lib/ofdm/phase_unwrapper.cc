// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/phase_unwrapper.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

constexpr auto turn = static_cast<float>(2 * pi);

} // namespace

phase_unwrapper::phase_unwrapper(std::size_t size, std::size_t band)
    : d_transform(size),
      d_weights(size / 2 + 1),
      d_steps(size),
      d_integrator(band + 1),
      d_bins(band + 1)
{
    const auto count = static_cast<float>(size);
    d_weights[0] = 0.2F; // The phase steps of a cyclic block sum to zero.
    for (std::size_t k = 1; k < d_weights.size(); ++k) {
        const cfloat difference = 1.0F - phasor(-static_cast<double>(k) / count);
        if (k <= band)
            d_integrator[k] = 1.0F / difference;
        else
            d_weights[k] = 1 / (count * std::norm(difference));
    }
    std::copy(d_weights.begin(), d_weights.end(), d_transform.bins().begin());
    d_transform.inverse();
    for (std::size_t i = 0; i < 2 * size; ++i)
        d_spike.push_back(turn * d_transform.signal()[i % size]);
}

span<const cfloat> phase_unwrapper::unwrap(span<const float> radians, bool follow)
{
    const std::size_t size = d_steps.size();
    d_steps[0] = radians[0] - radians[size - 1];
    for (std::size_t i = 1; i < size; ++i)
        d_steps[i] = radians[i] - radians[i - 1];
    for (float& step : d_steps) // Adding 1.5 * 2^23 rounds to a whole number.
        step -= turn * (step / turn + 0x1.8p23F - 0x1.8p23F);
    float before = d_steps[0];
    for (int lap = 0; follow && lap < 2; ++lap) // The second lap corrects a bad start.
        for (float& step : d_steps) {
            step = std::remainder(step, turn);
            step -= turn * std::round((step - 0.7F * before) / turn);
            before = step;
        }

    const span<float> gradient = d_transform.signal();
    const span<cfloat> bins = d_transform.bins();
    const auto analyse = [&] {
        std::copy(d_steps.begin(), d_steps.end(), gradient.begin());
        d_transform.forward();
        for (std::size_t k = 0; k < d_bins.size(); ++k)
            d_bins[k] = bins[k] * d_integrator[k];
    };
    analyse();
    for (std::size_t k = 0; k < bins.size(); ++k)
        bins[k] *= d_weights[k];
    d_transform.inverse();

    const float slip_threshold = d_spike[0] / 2;
    const auto is_slip = [=](float x) { return std::abs(x) > slip_threshold; };
    std::size_t repairs = 0;
    for (; repairs < size / 16 && std::count_if(gradient.begin(), gradient.end(), is_slip) > 0;
         ++repairs) {
        const auto worst =
            std::max_element(gradient.begin(),
                             gradient.end(),
                             [](float a, float b) { return std::abs(a) < std::abs(b); }) -
            gradient.begin();
        const float sign = std::copysign(1.0F, gradient[worst]);
        d_steps[worst] -= sign * turn;
        for (std::size_t i = 0; i < size; ++i)
            gradient[i] -= sign * d_spike[size + i - worst];
    }
    if (repairs > 0)
        analyse();
    return d_bins;
}

} // namespace gr::aerocpm
