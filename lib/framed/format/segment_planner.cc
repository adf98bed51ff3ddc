// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/format/segment_planner.h"

#include "util/check.h"

#include <cmath>

namespace gr::aerocpm {
namespace {

constexpr double longest_span_s = 10;

//! Returns the layout whose span is nearest to `span_s` seconds.
segment_layout choose_layout(const air_geometry& geometry, const codec& coding, double span_s)
{
    const auto layout_of = [&](interleaving spread) {
        return segment_layout(*geometry.data, coding, spread);
    };
    if (in_range("interleave_s", span_s, 0, longest_span_s) == 0)
        return layout_of({});
    if (coding.code().coded_bits() <= coding.info_bits())
        refuse("interleave_s needs a profile with a code: without one, a dip would spoil more "
               "frames instead of fewer");

    // New data waits for the next segment, so a segment is limited to half a span.
    const auto slots = static_cast<std::uint8_t>(std::clamp<std::size_t>(
        static_cast<std::size_t>(span_s / 2 * geometry.sample_rate) / geometry.full_slot_samples(),
        1,
        geometry.segment_slots()));
    const double row_s = span_seconds(geometry, layout_of({ slots, 0 }));
    const auto error_s = [&](const interleaving& spread) {
        return std::abs(static_cast<double>(spread.depth()) * row_s - span_s);
    };
    interleaving best, longest;
    for (int code = 0; code < 256; ++code) {
        const interleaving spread{ slots, static_cast<std::uint8_t>(code) };
        best = error_s(spread) < error_s(best) ? spread : best;
        longest = layout_of(spread).within_limits() ? spread : longest;
    }
    const double limit_s = static_cast<double>(longest.depth()) * row_s;
    if (span_s > 1.04 * limit_s)
        refuse("interleave_s is ",
               span_s,
               "; at this sample rate the interleaver's memory holds up to ",
               std::floor(1000 * limit_s) / 1000,
               " s");
    return layout_of(best.depth() > longest.depth() ? longest : best);
}

} // namespace

segment_planner::segment_planner(const link_spec& spec,
                                 const air_geometry& geometry,
                                 const codec& coding)
    : d_layout(choose_layout(geometry, coding, spec.interleave_s)),
      d_plain_frames(geometry.frames_per_segment(coding.symbols()))
{
    d_next.spread = d_layout.spread();
    d_next.coding_id = coding.id();
}

void segment_planner::continue_from(const segment_planner& earlier)
{
    d_keeps_carrier = earlier.d_keeps_carrier;
    d_next.first_sequence = earlier.d_next.first_sequence;
}

segment_header segment_planner::next(std::size_t waiting, bool closing)
{
    const std::size_t room = capacity();
    segment_header header = d_next;
    header.frames = static_cast<std::uint16_t>(std::min(waiting, room));
    header.may_idle = waiting <= room;
    if (!header.spread) {
        header.ends_burst = closing && waiting <= room;
    } else if (waiting == 0 && d_rows_to_flush <= room && (closing || !d_keeps_carrier)) {
        header.ends_burst = true;
        header.last_rows = static_cast<std::uint16_t>(std::max<std::size_t>(d_rows_to_flush, 1));
    }
    const std::size_t rows_to_go =
        waiting > 0 ? header.frames + header.spread.depth() : d_rows_to_flush;
    d_rows_to_flush = rows_to_go - std::min(rows_to_go, room);
    d_next.first_sequence += header.frames;
    d_next.number = header.ends_burst ? 0 : segment_layout::next_number(header.number);
    return header;
}

segment_size steady_segment(const air_geometry& geometry, const segment_layout& layout)
{
    const std::size_t frames = layout.spread() ? layout.full_rows(SIZE_MAX)
                                               : geometry.frames_per_segment(layout.row_symbols());
    return { frames, geometry.segment_samples(frames * layout.row_symbols()) };
}

double span_seconds(const air_geometry& geometry, const segment_layout& layout)
{
    if (!layout.spread())
        return 0;
    const segment_size steady = steady_segment(geometry, layout);
    return static_cast<double>(layout.spread().depth() * steady.samples) /
           static_cast<double>(steady.frames) / geometry.sample_rate;
}

} // namespace gr::aerocpm
