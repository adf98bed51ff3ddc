// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/wanted_signal.h"
#include "dsp/fft.h"
#include <algorithm>
#include <functional>
#include <numeric>

namespace gr::aerocpm {

spectral_widths measure_widths(span<const cfloat> signal)
{
    constexpr std::size_t size = 256;
    fft forward(size, fft::forward);
    std::vector<float> window(size);
    for (std::size_t i = 0; i < size; ++i)
        window[i] =
            static_cast<float>(std::pow(std::sin(pi * (static_cast<double>(i) + 0.5) / size), 2));
    std::vector<double> power(size, 1e-30);
    for (std::size_t first = 0; first + size <= signal.size(); first += size / 2) {
        std::transform(window.begin(),
                       window.end(),
                       &signal[first],
                       forward.in().begin(),
                       std::multiplies<>());
        const span<cfloat> bins = forward.execute();
        for (std::size_t k = 0; k < size; ++k)
            power[k] += std::norm(bins[k]);
    }
    const double total = std::accumulate(power.begin(), power.end(), 0.0);
    std::size_t reach = 0;
    for (double within = power[0]; within < 0.99 * total && reach + 1 < size / 2;) {
        ++reach;
        within += power[reach] + power[size - reach];
    }
    const double squares = std::inner_product(power.begin(), power.end(), power.begin(), 0.0);
    return { 2.0 * static_cast<double>(reach) / size, total * total / squares / size };
}

} // namespace gr::aerocpm
