// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/format/air_geometry.h"

#include "framed/format/air_format.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

coding_spec header_coding_of(const block_layout& layout, const block_format& data)
{
    coding_spec spec;
    spec.code.info_bits = header_bits;
    spec.code.generators = { 3, 3, 3, 3, 2, 2, 2, 2 };
    spec.decoder.iterations = 16;
    if (layout.constant_envelope)
        spec.cpm = { 2, { 1 }, 2, "rc", 3, 0.3, {}, static_cast<int>(layout.oversampling) };
    if (data.continuous)
        spec.code.generators = { 3, 3, 2, 2 };
    return spec;
}

} // namespace

air_geometry::air_geometry(const link_spec& spec)
    : air_geometry(make_carrier(spec), spec.sample_rate)
{
}

air_geometry::air_geometry(std::shared_ptr<const carrier> data_carrier, double rate)
    : block_layout(data_carrier->layout),
      sample_rate(rate),
      data(std::move(data_carrier)),
      header(constant_envelope ? single_carrier_between(*this) : dft_spread_blocks(*this, 1024)),
      header_coding(header_coding_of(*this, *data))
{
}

std::size_t air_geometry::header_symbols() const
{
    return header_bits * header_coding.code.generators.size() *
           header_coding.cpm.samples_per_symbol;
}

std::size_t air_geometry::segment_samples(std::size_t symbols) const
{
    const std::size_t rest = symbols % data->slot_symbols();
    return pilot_period() + header_slot_samples() +
           symbols / data->slot_symbols() * full_slot_samples() +
           (rest > 0 ? slot_samples(*data, rest) : 0);
}

std::size_t air_geometry::segment_slots() const
{
    // A receiver can join only at a segment's start, so a segment lasts 60 ms at most if it can.
    const carrier::slot_range allowed = data->segment_slots();
    return std::clamp(static_cast<std::size_t>(0.06 * sample_rate) / full_slot_samples(),
                      allowed.least,
                      allowed.most);
}

std::size_t air_geometry::frames_per_segment(std::size_t codeword_symbols) const
{
    const std::size_t most = segment_slots() * data->slot_symbols() / codeword_symbols;
    std::size_t best = 1;
    for (std::size_t frames = 2; frames <= most; ++frames)
        if (frames * segment_samples(best * codeword_symbols) >
            best * segment_samples(frames * codeword_symbols))
            best = frames;
    return best;
}

} // namespace gr::aerocpm
