// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/erasures.h"
#include <algorithm>
#include <utility>

namespace gr::aerocpm {
namespace {

template <typename Span>
float share_within(const Span& part, std::int64_t start, std::int64_t end)
{
    const std::int64_t common = std::min(part.end, end) - std::max(part.start, start);
    return static_cast<float>(std::max<std::int64_t>(common, 0)) / static_cast<float>(end - start);
}

auto touches(std::int64_t start, std::int64_t end)
{
    return [=](const auto& each) { return each.end > start && each.start < end; };
}

template <typename Span>
std::vector<Span> touching(const std::vector<Span>& spans, std::int64_t start, std::int64_t end)
{
    std::vector<Span> found;
    std::copy_if(spans.begin(), spans.end(), std::back_inserter(found), touches(start, end));
    return found;
}

template <typename Span>
void drop_before(std::vector<Span>& spans, std::int64_t position)
{
    spans.erase(spans.begin(), std::find_if(spans.begin(), spans.end(), [&](const Span& each) {
                    return each.end > position;
                }));
}

} // namespace

excised_span excised_span::of(std::int64_t start, std::int64_t end, span<const float> gains)
{
    excised_span made{
        start, end, std::make_shared<const std::vector<float>>(gains.begin(), gains.end()), 0
    };
    const std::size_t cells = gains.size() / 64;
    for (std::size_t part = 0; part < 64; ++part) {
        float missing = 0;
#pragma omp simd reduction(+ : missing)
        for (std::size_t c = part * cells; c < (part + 1) * cells; ++c)
            missing += 1 - gains[c];
        made.touched |= static_cast<std::uint64_t>(missing > 0) << part;
    }
    return made;
}

bool erasures::touch(std::int64_t start, std::int64_t end) const
{
    return std::any_of(blanked.begin(), blanked.end(), touches(start, end)) ||
           std::any_of(excised.begin(), excised.end(), touches(start, end));
}

erasures erasures::between(std::int64_t start, std::int64_t end) const
{
    return { touching(blanked, start, end), touching(excised, start, end), mirrored };
}

void erasures::append(const erasures& later, std::int64_t shift)
{
    for (const auto& [start, end, samples] : later.blanked)
        blanked.push_back({ start + shift, end + shift, samples });
    for (const auto& [start, end, gains, touched] : later.excised)
        excised.push_back({ start + shift, end + shift, gains, touched });
    // Two blankers add to the list, each at its own pace.
    if (!later.blanked.empty())
        std::sort(blanked.begin(), blanked.end(), [](const auto& a, const auto& b) {
            return a.start < b.start;
        });
}

void erasures::forget_before(std::int64_t position)
{
    drop_before(blanked, position);
    drop_before(excised, position);
}

float erasures::blanked_share(std::int64_t start, std::int64_t end) const
{
    float share = 0;
    for (const blanked_span& each : blanked)
        share += share_within(each, start, end);
    return std::min(share, 1.0F);
}

void erasures::restore(std::int64_t start, span<cfloat> window) const
{
    const std::int64_t end = start + static_cast<std::int64_t>(window.size());
    for (const blanked_span& each : blanked)
        for (std::int64_t n = std::max(start, each.start); n < std::min(end, each.end); ++n) {
            const cfloat sample = (*each.samples)[n - each.start];
            window[n - start] = mirrored ? std::conj(sample) : sample;
        }
}

bool erasures::bin_gains(
    std::int64_t start, std::int64_t end, double centre, double spacing, span<float> gains) const
{
    bool any = false;
    for (const excised_span& each : excised) {
        const float share = share_within(each, start, end);
        if (share == 0)
            continue;
        if (!std::exchange(any, true))
            std::fill(gains.begin(), gains.end(), 1.0F);

        // A frequency is a 32-bit fraction of the sample rate, which wraps as frequencies do.
        const auto fixed = [this](double turns) {
            return static_cast<std::uint32_t>(std::llround((mirrored ? -turns : turns) * 0x1p32));
        };
        const float* const cells = each.gains->data();
        const int unused_bits = 32 - __builtin_ctzll(each.gains->size());
        const std::uint32_t step = fixed(spacing);
        const auto is_touched = [&](std::uint32_t frequency) {
            return (each.touched >> (frequency >> 26U) & 1U) != 0;
        };
        // Most of the band is untouched, so bins are skipped in runs of at most 1/64 of the band.
        const auto run = static_cast<std::uint32_t>(std::max(1 / (64 * spacing), 1.0));
        const auto weigh = [&](span<float> bins, std::uint32_t frequency) {
            for (std::size_t first = 0; first < bins.size(); first += run, frequency += run * step)
                if (is_touched(frequency) || is_touched(frequency + (run - 1) * step))
                    for (std::uint32_t k = 0; k < std::min<std::size_t>(run, bins.size() - first);
                         ++k)
                        bins[first + k] -=
                            share * (1 - cells[(frequency + k * step) >> unused_bits]);
        };
        const std::size_t negative = gains.size() / 2;
        weigh(gains.first(gains.size() - negative), fixed(centre));
        weigh(gains.subspan(gains.size() - negative),
              fixed(centre - spacing * static_cast<double>(negative)));
    }
    return any;
}

} // namespace gr::aerocpm
