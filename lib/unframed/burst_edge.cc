// SPDX-License-Identifier: GPL-3.0-or-later
#include "unframed/burst_edge.h"

namespace gr::aerocpm {

void burst_edge::release(std::size_t symbols, std::vector<float>& out)
{
    const auto end = d_llrs.begin() + static_cast<std::ptrdiff_t>(symbols * d_bits);
    out.insert(out.end(), d_llrs.begin(), end);
    d_llrs.erase(d_llrs.begin(), end);
    d_powers.erase(d_powers.begin(), d_powers.begin() + static_cast<std::ptrdiff_t>(symbols));
}

void burst_edge::add(const stretch_report& report, span<const float> llrs, std::vector<float>& out)
{
    const std::size_t held = d_powers.size();
    d_llrs.insert(d_llrs.end(), llrs.begin(), llrs.end());
    d_powers.insert(d_powers.end(), report.powers.begin(), report.powers.end());
    const bool good = continues(report);
    if (good) {
        d_amplitude = report.amplitude;
        d_sum = 0;
        d_bad_symbols = 0;
    }
    // Only the first bad stretch can hold the end. A later one that fits may be another signal.
    std::size_t within = 0;
    if (d_bad_symbols == 0) {
        float sum = d_sum;
        for (std::size_t k = 0; k < report.fits.size(); ++k) {
            const bool too_strong = report.powers[k] > 16 * d_amplitude * d_amplitude;
            sum +=
                (too_strong ? 0 : std::min(report.fits[k], 2 * d_amplitude)) - 0.6F * d_amplitude;
            within = sum > 0 ? held + k + 1 : within;
            sum = std::min(sum, 0.0F);
        }
        d_sum = sum;
    }
    d_bad_symbols += good ? 0 : report.fits.size();
    release(within, out);
}

void burst_edge::close(std::vector<float>& out)
{
    constexpr std::size_t margin = 16;
    const float silent = 0.07F * d_amplitude * d_amplitude;
    std::size_t count = std::min(margin, d_powers.size());
    while (count > 0 && d_powers[count - 1] < silent)
        --count;
    release(count, out);
}

} // namespace gr::aerocpm
