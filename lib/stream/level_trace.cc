// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/level_trace.h"

#include "dsp/vector_ops.h"

#include <algorithm>
#include <bitset>
#include <cmath>

namespace gr::aerocpm {
namespace {

constexpr double interval_s = 0.25e-3;
constexpr std::size_t kept_probes = 1 << 14;

float removed_share(const erasures& removed, std::int64_t start, std::int64_t end)
{
    const auto excised =
        std::find_if(removed.excised.begin(),
                     removed.excised.end(),
                     [start](const excised_span& each) { return each.end > start; });
    const bool is_excised = excised != removed.excised.end() && excised->start <= start;
    const std::bitset<64> parts(is_excised ? excised->touched : 0);
    return removed.blanked_share(start, end) + static_cast<float>(parts.count()) / 64;
}

} // namespace

level_trace::levels& level_trace::levels::operator+=(const levels& more)
{
    probes += more.probes;
    power += more.power;
    removed += more.removed;
    return *this;
}

level_trace::level_trace(double sample_rate)
    : d_interval(std::max<std::int64_t>(std::llround(interval_s * sample_rate), probe_samples))
{
}

void level_trace::watch(const sample_history& history, std::int64_t origin)
{
    for (; d_next * d_interval - origin + probe_samples <= history.end(); ++d_next) {
        const std::int64_t start = d_next * d_interval - origin;
        probe next{};
        for (std::size_t a = 0; a < history.antennas(); ++a) {
            const span<const cfloat> part = history.view_between(
                a, static_cast<double>(start), static_cast<double>(start + probe_samples));
            next.power += energy(part) / static_cast<float>(std::max<std::size_t>(part.size(), 1));
        }
        next.removed = removed_share(history.erasures_of(0), start, start + d_interval);
        d_probes.push_back(next);
        if (d_probes.size() > kept_probes)
            d_probes.pop_front();
    }
}

level_trace::levels level_trace::between(double start, double end) const
{
    const std::int64_t oldest = d_next - static_cast<std::int64_t>(d_probes.size());
    const auto number_at = [&](double position) {
        return std::clamp<std::int64_t>(
            std::llround(std::ceil(position / static_cast<double>(d_interval))), oldest, d_next);
    };
    levels sums;
    for (std::int64_t n = number_at(start); n < number_at(end); ++n)
        sums += { 1, d_probes[n - oldest].power, d_probes[n - oldest].removed };
    return sums;
}

void level_trace::restart()
{
    d_probes.clear();
    d_next = 0;
}

} // namespace gr::aerocpm
