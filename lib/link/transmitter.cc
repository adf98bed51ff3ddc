// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/transmitter.h"

#include "util/check.h"
#include "util/random.h"
#include "util/vector_ops.h"

namespace gr::aerocpm {
namespace {

std::vector<cfloat> chirp_block(const block_layout& layout, chirp kind, float amplitude)
{
    std::vector<cfloat> body = chirp_body(layout, kind);
    scale(body, amplitude, body.data());
    return body;
}

} // namespace

transmitter::transmitter(const link_spec& spec, float amplitude)
    : d_geometry(spec),
      d_codec(spec.coding, *d_geometry.data),
      d_header_codec(d_geometry.header_coding),
      d_segment_frames(d_geometry.frames_per_segment(d_codec.symbols())),
      d_data_modulator(
          d_geometry.data->make_modulator(in_range("amplitude", amplitude, 1e-6, 1e6))),
      d_header_modulator(d_geometry.header->make_modulator(amplitude)),
      d_prefix(static_cast<int>(d_geometry.guard()),
               static_cast<int>(d_geometry.ramp),
               d_geometry.constant_envelope ? joint::glide : joint::cross_fade),
      d_pilot(chirp_block(d_geometry, chirp::pilot, amplitude)),
      d_mark(chirp_block(d_geometry, chirp::mark, amplitude)),
      d_symbols(std::max(d_geometry.data->slot_symbols(), d_header_codec.symbols()) +
                d_codec.symbols())
{
    in_range("info_bits, to hold a byte of payload,", d_codec.info_bits(), 48, 65536);
}

void transmitter::write(span<const std::uint8_t> bytes)
{
    while (!bytes.empty()) {
        const std::size_t count = std::min(bytes.size(), frame_bytes() - d_partial.size());
        d_partial.insert(d_partial.end(), bytes.begin(), bytes.begin() + count);
        bytes = bytes.subspan(count);
        if (d_partial.size() == frame_bytes())
            d_queue.push_back({ { std::exchange(d_partial, {}) } });
    }
}

void transmitter::end_burst()
{
    if (!d_partial.empty())
        d_queue.push_back({ { std::exchange(d_partial, {}) } });
    // ready() always leaves a frame of a stream in the queue, so there is one to mark as the last.
    if (!d_queue.empty() && !d_queue.back().ends_burst) {
        d_queue.back().ends_burst = true;
        ++d_queued_ends;
    }
}

void transmitter::send_packet(span<const std::uint8_t> bytes)
{
    in_range("the packet's length in bytes", bytes.size(), 1, max_packet_bytes);
    end_burst();
    for (std::size_t start = 0; start < bytes.size(); start += frame_bytes()) {
        const std::size_t stop = std::min(start + frame_bytes(), bytes.size());
        d_queue.push_back({ { { bytes.begin() + start, bytes.begin() + stop },
                              start == 0,
                              stop == bytes.size() } });
    }
    end_burst();
}

bool transmitter::ready() const
{
    return d_symbols_left > 0 || d_queued_ends > 0 || d_queue.size() > d_segment_frames;
}

burst_piece transmitter::generate(cfloat* out)
{
    const cfloat* const start = out;
    burst_piece made;
    if (!d_in_burst) {
        d_in_burst = true;
        if (d_queued_ends > 0) {
            const auto last =
                std::find_if(d_queue.begin(), d_queue.end(), [](const queued_frame& frame) {
                    return frame.ends_burst;
                });
            made.burst_samples = burst_samples(last - d_queue.begin() + 1);
        }
        out = d_prefix.write(d_pilot, out);
    }
    if (d_symbols_left == 0)
        out = start_segment(out);
    out = write_slot(std::min(d_symbols_left, d_geometry.data->slot_symbols()), out);
    out = d_prefix.write(d_pilot, out);
    if (d_symbols_left == 0 && d_last_segment) {
        out = d_prefix.flush(out);
        d_in_burst = false;
        made.ends_burst = true;
    }
    made.samples = out - start;
    return made;
}

cfloat* transmitter::start_segment(cfloat* out)
{
    d_last_segment = false;
    for (d_frames_left = 0; d_frames_left < d_segment_frames && !d_last_segment; ++d_frames_left)
        d_last_segment = d_queue[d_frames_left].ends_burst;
    d_queued_ends -= d_last_segment ? 1 : 0;
    d_symbols_left = d_geometry.data->filled(d_frames_left * d_codec.symbols());
    d_symbols_held = 0;

    segment_header header;
    header.ends_burst = d_last_segment;
    header.frames = static_cast<std::uint16_t>(d_frames_left);
    header.coding_id = d_codec.id();
    header.first_sequence = static_cast<std::uint32_t>(d_frames_sent);
    d_header_codec.encode(header.pack(), d_symbols.data());
    out = d_prefix.write(d_mark, out);
    out = d_header_modulator({ d_symbols.data(), d_header_codec.symbols() }, d_prefix, out);
    return d_prefix.write(d_pilot, out);
}

void transmitter::encode_until(std::size_t count)
{
    for (; d_symbols_held < count; d_symbols_held += d_codec.symbols()) {
        std::vector<std::uint8_t> word;
        if (d_frames_left > 0) {
            word = pack_frame(d_queue.front().part,
                              d_codec.info_bits(),
                              static_cast<std::uint32_t>(d_frames_sent++));
            d_queue.pop_front();
            --d_frames_left;
        } else { // filler, with the spectrum and envelope of data
            word.resize(ceil_div(d_codec.info_bits(), 8));
            splitmix64(d_frames_sent, d_symbols_held % d_geometry.data->symbols).scramble(word);
        }
        d_codec.encode(word, &d_symbols[d_symbols_held]);
    }
}

cfloat* transmitter::write_slot(std::size_t count, cfloat* out)
{
    encode_until(count);
    out = d_data_modulator({ d_symbols.data(), count }, d_prefix, out);
    d_symbols_left -= count;
    d_symbols_held -= count;
    std::copy_n(d_symbols.data() + count, d_symbols_held, d_symbols.data());
    return out;
}

} // namespace gr::aerocpm
