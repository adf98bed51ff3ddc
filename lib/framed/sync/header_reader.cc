// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/header_reader.h"

#include "dsp/vector_ops.h"

namespace gr::aerocpm {

header_reader::header_reader(const air_geometry& geometry, frame_ledger& ledger)
    : d_geometry(geometry),
      d_ledger(ledger),
      d_codec(geometry.header_coding),
      d_decoder(d_codec),
      d_equalizer(*geometry.header)
{
}

std::int64_t header_reader::needs(double mark) const
{
    return std::llround(mark) + static_cast<std::int64_t>(d_geometry.header_slot_samples() +
                                                          2 * d_geometry.pilot_period());
}

/* Tests for the expected header by correlation, which is far cheaper than running the decoder for
 * one lane. Any other header differs in its CRC, and so in dozens of coded bits. Each differing bit
 * rotates the CPM's phase from there on, which leaves a correlation near zero.
 */
bool header_reader::matches(const segment_header& expected)
{
    constexpr float tolerance = 0.2F, most_deviation = 0.06F;
    d_expected.resize(d_codec.symbols());
    d_codec.encode(expected.pack(), d_expected.data());
    const auto count = static_cast<float>(d_expected.size());
    const cfloat correlation = correlate(*d_slot.symbols, d_expected.data()) / count;
    const float noise = energy(*d_slot.symbols) / count - std::norm(correlation);
    return std::abs(correlation - 1.0F) < tolerance &&
           noise / count < most_deviation * most_deviation;
}

std::optional<segment_header> header_reader::read(const sample_history& history,
                                                  channel_tracker& tracker,
                                                  bool coasts,
                                                  const std::optional<segment_header>& expected)
{
    tracker.advance(history, d_geometry.pilot_period(), chirp::mark);
    const channel_tracker::estimate mark = tracker.latest();
    if (mark->coherent || coasts)
        tracker.advance(history, d_geometry.header_slot_samples(), chirp::pilot);
    if (!mark->coherent)
        return {};
    // Three coherent chirps prove a segment, even if its header is lost.
    if (tracker.latest()->coherent)
        d_ledger.expect_header();
    d_slot.fill(history, mark, tracker, *d_geometry.header, d_codec.symbols());
    d_equalizer.equalize(d_slot);
    d_slot.received.reset();
    if (expected && matches(*expected))
        return expected;

    d_decoder.take(*d_slot.symbols, d_slot.noise_of(0, d_slot.size));
    std::optional<segment_header> found;
    const auto accept = [](span<const std::uint8_t> word) {
        return is_sealed(word, header_bits, 0);
    };
    const auto deliver = [&found](const decoded_word& word) {
        if (word.accepted)
            found = segment_header::unpack(unseal(word.bytes, header_bits, 0));
    };
    d_decoder.start({ d_codec.iterations(), accept, deliver });
    d_decoder.finish_all();
    return found;
}

} // namespace gr::aerocpm
