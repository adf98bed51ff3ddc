// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/window_placement.h"

#include <algorithm>
#include <limits>

namespace gr::aerocpm {

std::optional<double> best_lead(const block_layout& layout, span<const delay_profile> antennas)
{
    const auto prefix = static_cast<double>(layout.prefix);
    const auto reach = static_cast<int>(prefix / layout.oversampling);
    std::vector<std::pair<double, float>> paths; // Each path's delay in samples, and its SNR.
    float strongest = 0;
    for (int delay = -reach; delay <= reach; ++delay)
        for (const delay_profile& profile : antennas)
            if (const float snr = profile.snr(delay); snr > 8) {
                paths.emplace_back(delay * layout.oversampling, snr);
                strongest = std::max(strongest, snr);
            }
    paths.erase(std::remove_if(paths.begin(),
                               paths.end(),
                               [&](const auto& path) { return path.second < 1e-3F * strongest; }),
                paths.end());
    if (paths.empty())
        return {};

    // Zero delay must stay inside the prefix, which bounds how early a window can start.
    std::optional<double> best;
    double least = std::numeric_limits<double>::infinity();
    for (std::size_t lead = 4; lead + 4 <= layout.prefix; lead += 4) {
        double cost = 0;
        for (const auto& [delay, snr] : paths) {
            const double off_centre = std::abs(delay + static_cast<double>(lead) - prefix / 2);
            // The small term breaks ties in favour of the middle.
            cost += snr *
                    (std::max(off_centre - (prefix / 2 - 4), 0.0) + 1e-6 * off_centre * off_centre);
        }
        if (cost < least) {
            least = cost;
            best = static_cast<double>(lead);
        }
    }
    return best;
}

} // namespace gr::aerocpm
