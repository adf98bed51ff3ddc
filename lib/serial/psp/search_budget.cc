// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/search_budget.h"

#include "serial/common/psp_trellis.h"

#include <cmath>

namespace gr::aerocpm {
namespace {

//! A bucket holds under 0.1 s of a desktop CPU: this many branches of a trellis at two samples a
//! symbol, each in one lane.
constexpr double capacity_branches = 4e8;
//! A look at a window takes about as long as this many.
constexpr double look_branches = 5e4;
//! It gains this much work for each symbol, which demodulating costs about 1.5 of. At low rates,
//! where the CPU has time to spare, it also gains this share of its capacity each second.
constexpr double work_per_symbol = 0.2, capacity_per_s = 0.1;

//! The wait after a try, in symbols, starts at the first and doubles to the longest.
struct backoff {
    double first, longest, tries_to_double;
};
constexpr std::array<backoff, search_budget::looking> backoffs{
    { { 64, 2048, 2 }, { 64, 8192, 2 }, { 1024, 131072, 1 } }
};
//! After this many tries, a band needs half a bucket.
constexpr double half_bucket_tries = 8;

// Two bands are the same within this many turns a symbol, this factor in power, and this much
// dispersion.
constexpr double same_frequency = 0.15;
constexpr float same_power = 1.3F, same_dispersion = 0.15F;
//! Twice the candidates of two antennas' scans.
constexpr std::size_t most_bands = 16;

double branches_of(const waveform& shape)
{
    const psp_trellis model(shape);
    return static_cast<double>(model.classes * model.states * model.order * model.samples) / 2;
}

} // namespace

search_budget::search_budget(const waveform& shape)
    : d_capacity(capacity_branches / branches_of(shape)),
      d_rate(work_per_symbol + capacity_per_s * d_capacity / shape.symbol_rate),
      d_look_work(look_branches / branches_of(shape))
{
    reset();
}

void search_budget::reset()
{
    d_credits.fill(d_capacity);
    d_bands.clear();
}

void search_budget::advance(double symbols)
{
    d_symbol += symbols;
    for (double& credit : d_credits)
        credit = std::min(credit + d_rate * symbols, d_capacity);
}

search_budget::band& search_budget::find(const band& heard)
{
    for (band& each : d_bands)
        if (each.antenna == heard.antenna && each.lacks_outer_levels == heard.lacks_outer_levels &&
            std::abs(each.frequency - heard.frequency) < same_frequency &&
            each.power < same_power * heard.power && heard.power < same_power * each.power &&
            std::abs(each.dispersion - heard.dispersion) < same_dispersion)
            return each;
    if (d_bands.size() == most_bands)
        d_bands.erase(d_bands.begin());
    return d_bands.emplace_back(heard);
}

bool search_budget::allows(effort kind, const band& where) const
{
    const double tries = where.tries[kind];
    return d_symbol >= where.due[kind] &&
           d_credits[kind] >= d_capacity * tries / (tries + half_bucket_tries);
}

bool search_budget::take(effort kind, band& where)
{
    if (!allows(kind, where))
        return false;
    const backoff& rule = backoffs[kind];
    const int tries = where.tries[kind]++;
    where.due[kind] =
        d_symbol + std::min(rule.first * std::exp2(tries / rule.tries_to_double), rule.longest);
    return true;
}

} // namespace gr::aerocpm
