// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/bit_transmitter.h"

#include "util/check.h"

namespace gr::aerocpm {

bit_transmitter::bit_transmitter(const unframed_spec& spec, float amplitude)
    : d_shape(spec),
      d_invert(spec.invert),
      d_amplitude(in_range("amplitude", amplitude, 1e-6, 1e6)),
      d_line(line_code(spec.line_code), spec.randomise),
      d_framer(stream_waveform_of(spec).make_framer(spec)),
      d_modulator(d_shape)
{
}

void bit_transmitter::write(span<const std::uint8_t> bytes)
{
    if (bytes.empty())
        return;
    if (d_bursts.empty() || d_bursts.back().ended)
        d_bursts.emplace_back();
    burst& last = d_bursts.back();
    if (last.taken >= last.left())
        last.bytes.erase(last.bytes.begin(),
                         last.bytes.begin() +
                             static_cast<std::ptrdiff_t>(std::exchange(last.taken, 0)));
    const std::size_t before = last.bytes.size();
    d_scratch.clear();
    d_line.encode(bytes, d_scratch);
    d_framer->encode(d_scratch, last.bytes);
    d_queued += last.bytes.size() - before;
}

void bit_transmitter::end_burst()
{
    if (d_bursts.empty() || std::exchange(d_bursts.back().ended, true))
        return;
    std::vector<std::uint8_t>& bytes = d_bursts.back().bytes;
    const std::size_t before = bytes.size();
    d_framer->end_burst(bytes);
    d_queued += bytes.size() - before;
    d_line.restart();
}

void bit_transmitter::send_packet(span<const std::uint8_t> bytes)
{
    in_range("the packet's length in bytes", bytes.size(), 1, max_packet_bytes);
    end_burst();
    write(bytes);
    end_burst();
}

//! One more byte than the pulses need is held back, so samples remain for the end-of-burst tag.
bool bit_transmitter::ready() const
{
    return !d_bursts.empty() &&
           (d_bursts[0].ended || d_bursts[0].left() > 1 || d_modulator.samples_available() > 0);
}

burst_piece bit_transmitter::generate(cfloat* out)
{
    burst& now = d_bursts[0];
    const double byte_samples = 8 * d_shape.symbol_samples / d_shape.bits;
    while (d_modulator.samples_available() < largest_piece() && now.left() > (now.ended ? 0 : 1)) {
        const std::size_t count = std::min(
            now.left() - (now.ended ? 0 : 1),
            1 + static_cast<std::size_t>(
                    static_cast<double>(largest_piece() - d_modulator.samples_available()) /
                    byte_samples));
        const span<std::uint8_t> bytes(&now.bytes[now.taken], count);
        for (std::uint8_t& byte : bytes)
            byte ^= d_invert ? 0xFFU : 0;
        d_modulator.add(bytes);
        now.taken += count;
        d_bytes_taken += count;
        d_queued -= count;
    }
    if (now.ended && now.left() == 0 && !std::exchange(d_has_tail, true))
        d_modulator.add_tail();

    const auto total = static_cast<std::uint64_t>(
        std::ceil(static_cast<double>(d_bytes_taken + now.left()) * byte_samples - 0.5));
    const std::uint64_t position = d_modulator.position();
    burst_piece made;
    made.burst_samples = position == 0 && now.ended ? total : 0;
    made.samples = std::min<std::uint64_t>(
        largest_piece(), d_has_tail ? total - position : d_modulator.samples_available());
    d_modulator.generate(made.samples, d_amplitude, out);
    made.ends_burst = d_has_tail && d_modulator.position() == total;
    if (made.ends_burst) {
        d_bursts.pop_front();
        d_modulator.restart();
        d_bytes_taken = 0;
        d_has_tail = false;
    }
    return made;
}

} // namespace gr::aerocpm
