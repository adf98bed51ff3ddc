// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/search_budget.h"

#include "serial/common/psp_trellis.h"

#include <cmath>

namespace gr::aerocpm {
namespace {

//! A bucket's size, in trellis branches of one lane at two samples per symbol. This many take a
//! desktop CPU under 0.1 s.
constexpr double capacity_branches = 4e8;
//! Scanning one window takes about as long as this many branches.
constexpr double scan_branches = 5e4;
//! A bucket gains `work_per_symbol`, where demodulating a symbol costs about 1.5. It also gains
//! `capacity_per_s` of its size each second, which matters at low rates, where the CPU is idle.
constexpr double work_per_symbol = 0.2, capacity_per_s = 0.1;

//! The wait after a try, in symbols, starts at `first` and doubles up to `longest`.
struct backoff {
    double first, longest, tries_to_double;
};
constexpr std::array<backoff, search_budget::scanning> backoffs{
    { { 64, 2048, 2 }, { 64, 8192, 2 }, { 1024, 131072, 1 } }
};
//! After this many tries, a band needs half a bucket.
constexpr double half_bucket_tries = 8;

// Two bands are the same within these limits: in cycles per symbol, as a ratio of powers, and as a
// difference of dispersions.
constexpr double same_place_frequency = 0.15;
constexpr float same_place_power = 1.3F, same_dispersion = 0.15F;
//! The budget remembers twice as many bands as two antennas' scans can report.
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
      d_scan_work(scan_branches / branches_of(shape))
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

search_budget::band& search_budget::find(const band& observed)
{
    for (band& each : d_bands)
        if (each.antenna == observed.antenna &&
            each.lacks_outer_levels == observed.lacks_outer_levels &&
            std::abs(each.frequency - observed.frequency) < same_place_frequency &&
            each.power < same_place_power * observed.power &&
            observed.power < same_place_power * each.power &&
            std::abs(each.dispersion - observed.dispersion) < same_dispersion)
            return each;
    if (d_bands.size() == most_bands)
        d_bands.erase(d_bands.begin());
    return d_bands.emplace_back(observed);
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
