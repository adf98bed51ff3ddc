// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/air_geometry.h"

#include "link/air_format.h"
#include "ofdm/conjugate_map.h"
#include "util/check.h"

#include <algorithm>
#include <array>

namespace gr::aerocpm {
namespace {

carrier carrier_of(const link_spec& spec)
{
    constexpr std::array names{ "dft-spread", "single", "ofdm", "ce-ofdm", "ce-scfdma" };
    const auto* const found = std::find(names.begin(), names.end(), spec.carrier);
    if (found == names.end())
        refuse("carrier is '",
               spec.carrier,
               "'; it must be dft-spread, single, ofdm, ce-ofdm or ce-scfdma");
    return static_cast<carrier>(found - names.begin());
}

block_layout layout_of(const link_spec& spec)
{
    const double rate = in_range("sample_rate", spec.sample_rate, 1e3, 1e9);
    const carrier kind = carrier_of(spec);
    const bool constant_envelope = kind != carrier::dft_spread && kind != carrier::ofdm;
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
    // Eight spare samples hold the tails of fractional delays. The quarter keeps usual rates
    // away from a step, so that a radio that misses its rate slightly finds the same sizes.
    const auto prefix = static_cast<std::size_t>(8 * std::ceil((delay - 0.25) / 8) + 8);
    std::size_t pilot = rate / spec.oversampling < 3.5e6 ? 256 : 512;
    double least_body = 2.5 * static_cast<double>(prefix);
    if (kind == carrier::single)
        pilot = 128;
    else if (kind != carrier::dft_spread || spec.subcarriers != 0) {
        pilot = 128;
        least_body = std::max(least_body, 512.0);
    }
    while (least_body > static_cast<double>(pilot) * spec.oversampling)
        pilot *= 2;
    return { pilot, prefix, 16, spec.oversampling, constant_envelope };
}

block_format spread_blocks(const block_layout& layout, std::size_t symbols)
{
    return { carrier::dft_spread, symbols, layout.body(symbols), symbols, layout.guard(),
             layout.ramp,         4 };
}

block_format overlapping_blocks(const block_layout& layout)
{
    const std::size_t band = 8 * layout.pilot_symbols;
    const std::size_t body = layout.body(band);
    return {
        carrier::single, body - 2 * layout.guard(), body, band, layout.guard(), layout.ramp, 4
    };
}

block_format data_format(const block_layout& layout, const link_spec& spec)
{
    const carrier kind = carrier_of(spec);
    if (kind == carrier::single) {
        if (spec.coding.modulation != "cpm")
            refuse(
                "a single carrier takes only cpm; send ", spec.coding.modulation, " as dft-spread");
        return overlapping_blocks(layout);
    }
    const std::size_t usual = layout.constant_envelope ? 64 : 4 * layout.pilot_symbols;
    const std::size_t symbols =
        spec.subcarriers == 0 ? usual : in_range("subcarriers", spec.subcarriers, 16, 4096);
    if ((symbols & (symbols - 1)) != 0)
        refuse("subcarriers is ", symbols, "; it must be a power of two from 16 to 4096");
    block_format format = spread_blocks(layout, symbols);
    format.kind = kind;
    format.named = kind != carrier::dft_spread || spec.subcarriers != 0;
    if (format.phase_modulated()) {
        const auto oversampling = static_cast<std::size_t>(layout.oversampling);
        if (8 % oversampling != 0)
            refuse(
                "oversampling is ", oversampling, "; for ", spec.carrier, " it must be 2, 4 or 8");
        format.body = 8 * symbols;
        format.band = format.body / oversampling;
        format.sigma = spec.sigma;
        checked(format.phase_modulation());
    }
    format.slot_blocks = ceil_div(16 * layout.pilot_body(), format.guard + format.body);
    return format;
}

coding_spec header_coding_of(const block_layout& layout, const block_format& data)
{
    coding_spec spec;
    spec.code.info_bits = header_bits;
    spec.code.generators = { 3, 3, 3, 3, 2, 2, 2, 2 };
    spec.decoder.iterations = 16;
    if (layout.constant_envelope) {
        spec.cpm = { 2, { 1 }, 2, "rc", 3, 0.3, {}, static_cast<int>(layout.oversampling) };
    }
    if (data.continuous())
        spec.code.generators = { 3, 3, 2, 2 };
    return spec;
}

} // namespace

air_geometry::air_geometry(const link_spec& spec)
    : block_layout(layout_of(spec)),
      sample_rate(spec.sample_rate),
      data(data_format(*this, spec)),
      header(constant_envelope ? overlapping_blocks(*this) : spread_blocks(*this, 1024)),
      header_coding(header_coding_of(*this, data))
{
}

std::size_t air_geometry::header_symbols() const
{
    return header_bits * header_coding.code.generators.size() *
           header_coding.cpm.samples_per_symbol;
}

std::size_t air_geometry::segment_samples(std::size_t symbols) const
{
    const std::size_t rest = symbols % data.slot_symbols();
    return pilot_period() + header_slot_samples() +
           symbols / data.slot_symbols() * full_slot_samples() +
           (rest > 0 ? slot_samples(data, rest) : 0);
}

std::size_t air_geometry::frames_per_segment(std::size_t codeword_symbols) const
{
    // A receiver joins at a segment's start, so a segment lasts 60 ms at most if it can. A single
    // carrier is chosen for its bits in the band, which shorter segments would spoil.
    const std::size_t most_slots = data.named ? 64 : 16;
    const auto slots =
        std::clamp<std::size_t>(static_cast<std::size_t>(0.06 * sample_rate) / full_slot_samples(),
                                data.continuous() ? 12 : 1,
                                data.continuous() ? 32 : most_slots);
    const std::size_t most = slots * data.slot_symbols() / codeword_symbols;
    std::size_t best = 1;
    for (std::size_t frames = 2; frames <= most; ++frames)
        if (frames * segment_samples(best * codeword_symbols) >
            best * segment_samples(frames * codeword_symbols))
            best = frames;
    return best;
}

std::size_t air_geometry::burst_samples(std::size_t frames, std::size_t codeword_symbols) const
{
    const std::size_t full = frames_per_segment(codeword_symbols);
    const std::size_t rest = frames % full;
    return pilot_period() + frames / full * segment_samples(full * codeword_symbols) +
           (rest > 0 ? segment_samples(rest * codeword_symbols) : 0) + ramp;
}

} // namespace gr::aerocpm
