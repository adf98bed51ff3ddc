// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier/sizes.h"

#include "util/check.h"

#include <cmath>

namespace gr::aerocpm {

block_layout layout_for(const link_spec& spec, bool constant_envelope, least_pilot least)
{
    const auto users = static_cast<std::size_t>(spec.users);
    const double rate =
        in_range("sample_rate", spec.sample_rate, 1e3 * spec.users, 1e9) / spec.users;
    const double step = constant_envelope ? 1 : 0.25;
    if (std::fmod(in_range("oversampling", spec.oversampling, 1 + step, 8), step) != 0)
        refuse("oversampling is ",
               spec.oversampling,
               "; it must be a multiple of ",
               step,
               " from ",
               1 + step,
               " to 8");
    const double delay = in_range("prefix_s", spec.prefix_s, 0, 1000 / rate) * rate;
    // Eight spare samples hold the tails of fractional delays. The offset of 0.25 sample keeps the
    // usual rates away from a rounding boundary, so that a radio that misses its rate slightly
    // finds the same sizes.
    const auto prefix = static_cast<std::size_t>(8 * std::ceil((delay - 0.25) / 8) + 8);
    const double least_body = std::max(2.5 * static_cast<double>(prefix), least.body);
    std::size_t pilot = least.symbols;
    while (least_body > static_cast<double>(pilot) * spec.oversampling)
        pilot *= 2;
    constexpr std::size_t ramp = 16;
    // A user's blocks are those of its own rate, with `users` times as many samples.
    return {
        pilot, prefix * users, ramp * users, spec.oversampling * spec.users, constant_envelope
    };
}

std::size_t subcarriers_of(const link_spec& spec, std::size_t usual)
{
    const std::size_t symbols =
        spec.subcarriers == 0 ? usual : in_range("subcarriers", spec.subcarriers, 16, 4096);
    if ((symbols & (symbols - 1)) != 0)
        refuse("subcarriers is ", symbols, "; it must be a power of two from 16 to 4096");
    return symbols;
}

block_format cyclic_blocks(const block_layout& layout, std::size_t symbols)
{
    block_format format;
    format.symbols = format.band = format.bins = symbols;
    format.body = layout.body(symbols);
    format.guard = layout.guard();
    format.ramp = layout.ramp;
    format.slot_blocks = blocks_between_pilots(layout, format);
    return format;
}

std::size_t blocks_between_pilots(const block_layout& layout, const block_format& format)
{
    return ceil_div(16 * layout.pilot_body(), format.guard + format.body);
}

} // namespace gr::aerocpm
