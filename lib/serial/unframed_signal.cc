// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/unframed_signal.h"
#include "serial/bit_transmitter.h"
#include "util/check.h"
#include "util/random.h"

namespace gr::aerocpm {
namespace {

//! A centred signal's carrier lies within this share of its 99% bandwidth from zero. That is a
//! third of IRIG 106's channel spacing, which excludes a neighbour and its first sidelobe.
constexpr double capture_share = 0.5;

//! The signal's spectrum is smooth over this share of its bandwidth.
constexpr double smooth_share = 0.25;
//! Noise exceeds this multiple of the median in about one time-frequency cell of 10^8. The
//! conditioner's envelope test protects the signal's own spectral lines.
constexpr float peak_ratio = 8;

//! Without a code, the signal that a notch removes acts as noise. An exciser frame of this many
//! symbols keeps that share near 1% for a tone at +20 dB. `longest_frame` bounds memory and delay.
constexpr double frame_symbols = 3000, shortest_frame = 1024, longest_frame = 1 << 18;

//! The receiver finds bursts from 48 bits up, which must not be blanked as pulses. A coded
//! burst is longer than a block, so there the limit is half a block.
constexpr double longest_pulse_bits = 40;

//! Measures the 99% bandwidth of the bare modulation, in symbol rates.
double bandwidth_of(unframed_spec spec, const waveform& shape)
{
    const auto symbol_samples = static_cast<double>(2 * shape.working_samples());
    spec.sample_rate = unframed_spec().sample_rate;
    spec.line_code = shape.layout.is_coded() ? "nrz-l" : spec.line_code;
    spec.code = unframed_spec().code;
    spec.ccsds_randomise = false;
    spec.bit_rate =
        spec.sample_rate / symbol_samples * shape.bits / line_code(spec.line_code).chips();
    std::vector<std::uint8_t> bytes(256);
    splitmix64(0).scramble(bytes);
    bit_transmitter sender(spec, 1);
    sender.send_packet(bytes);
    std::vector<cfloat> signal;
    while (sender.ready())
        append_piece(sender, signal);
    return measure_widths(signal).occupied * symbol_samples;
}

} // namespace

wanted_signal wanted_signal_of(const unframed_spec& spec)
{
    const waveform shape(spec);
    wanted_signal wanted;
    wanted.bandwidth = bandwidth_of(spec, shape) / shape.symbol_samples;
    if (spec.search != "band" && spec.search != "centre" && spec.search != "roam")
        refuse("search is '", spec.search, "'; it must be band, centre or roam");
    if (spec.search == "centre")
        wanted.max_offset = capture_share * wanted.bandwidth;
    wanted.smooth_width = smooth_share * wanted.bandwidth;
    wanted.peak_ratio = peak_ratio;
    wanted.may_be_fill = !shape.layout.is_coded() && !spec.randomise;
    wanted.symbol_samples = shape.symbol_samples;
    wanted.frame = transform_size(
        std::clamp(frame_symbols * shape.symbol_samples, shortest_frame, longest_frame));
    const double pulse_bits =
        std::max(longest_pulse_bits, static_cast<double>(shape.layout.block_bits) / 2);
    wanted.longest_pulse = static_cast<std::size_t>(pulse_bits / shape.bits * shape.symbol_samples);
    return wanted;
}

} // namespace gr::aerocpm
