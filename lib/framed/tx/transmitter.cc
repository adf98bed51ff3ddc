// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/tx/transmitter.h"

#include "dsp/vector_ops.h"
#include "framed/format/user_band.h"
#include "framed/tx/dip_trial.h"
#include "util/check.h"
#include "util/random.h"

namespace gr::aerocpm {

transmitter::transmitter(const link_spec& spec, float amplitude)
    : d_spec(spec),
      d_geometry(spec),
      d_codec(make_codec(spec)),
      d_header_codec(d_geometry.header_coding),
      d_planner(spec, d_geometry, *d_codec),
      d_data_modulator(
          d_geometry.data->make_modulator(in_range("amplitude", amplitude, 1e-6, 1e6))),
      d_header_modulator(d_geometry.header->make_modulator(amplitude)),
      d_prefix(static_cast<int>(d_geometry.guard()),
               static_cast<int>(d_geometry.ramp),
               d_geometry.constant_envelope ? joint::glide : joint::cross_fade),
      d_pilot(chirp_body(d_geometry, chirp::pilot)),
      d_mark(chirp_body(d_geometry, chirp::mark)),
      d_shift(user_subband(spec).offset_hz / spec.sample_rate),
      d_queue(frame_bytes())
{
    scale(d_pilot, amplitude, d_pilot.data());
    scale(d_mark, amplitude, d_mark.data());
    fit_to_coding();
}

std::shared_ptr<codec> transmitter::make_codec(const link_spec& spec)
{
    const air_geometry geometry(spec);
    auto made = std::make_shared<codec>(spec.coding, *geometry.data);
    in_range("info_bits, to hold a byte of payload,", made->info_bits(), 48, 65536);
    const segment_planner checked(spec, geometry, *made);
    // Only a single carrier's pieces are too long for a CPM's trellis to bridge.
    if (const auto& dealer = checked.layout().dealer();
        dealer && geometry.data->continuous && !fills_dips(*made, *dealer))
        refuse("this profile's code cannot fill in dips, so interleave_s would lose more frames "
               "than it saves; leave it out, or use p-cpm-rec-1.0, which also has a constant "
               "envelope");
    return made;
}

void transmitter::fit_to_coding()
{
    d_codeword.resize(d_codec->symbols());
    d_symbols.resize(std::max(d_geometry.data->slot_symbols(), d_header_codec.symbols()) +
                     d_planner.layout().row_symbols());
    if (d_planner.layout().spread())
        d_interleaver.emplace(*d_geometry.data, d_planner.layout());
    const segment_size steady = steady_segment(d_geometry, d_planner.layout());
    d_frame_s = static_cast<double>(steady.samples) / static_cast<double>(steady.frames) /
                d_geometry.sample_rate;
}

void transmitter::set_coding(std::shared_ptr<codec> coding)
{
    d_next_codec = coding->id() == d_codec->id() ? nullptr : std::move(coding);
    change_coding_if_due();
}

void transmitter::change_coding_if_due()
{
    if (!d_next_codec || d_symbols_left > 0 || d_end_is_fixed)
        return;
    std::vector<std::size_t> ends;
    for (const std::uint64_t end : std::exchange(d_ends, {}))
        ends.push_back(end - d_frames_sent);
    if (d_in_burst && d_interleaver) {
        const std::size_t rest = d_queue.isolate_rest_of_packet(ends);
        if (ends.empty() || ends[0] > rest) {
            ends.insert(ends.begin(), rest);
            d_resumes = d_planner.keeps_carrier() && ends.size() == 1;
        }
        d_end_is_fixed = true;
    } else {
        d_codec = std::exchange(d_next_codec, nullptr);
        const segment_planner earlier = d_planner;
        d_planner = segment_planner(d_spec, d_geometry, *d_codec);
        d_planner.continue_from(earlier);
        fit_to_coding();
        d_queue.recut(frame_bytes(), d_packs, ends);
    }
    for (const std::size_t end : ends)
        d_ends.push_back(d_frames_sent + end);
}

void transmitter::send_packet(span<const std::uint8_t> bytes)
{
    in_range("the packet's length in bytes", bytes.size(), 1, max_packet_bytes);
    const bool has_own_burst = !d_packs && !fills();
    if (has_own_burst)
        end_burst();
    d_queue.add_packet(bytes);
    if (has_own_burst)
        end_burst();
    else if (!d_packs)
        d_queue.close();
}

void transmitter::end_burst()
{
    d_queue.close();
    d_resumes = false;
    const std::uint64_t end = d_frames_sent + d_queue.size();
    // Without fill, ready() always holds a frame back, so the burst's last segment is never empty.
    const std::size_t announced = d_header.frames - std::min<std::size_t>(d_row, d_header.frames);
    const bool is_open = d_ends.empty()
                             ? d_queue.size() > announced || (d_in_burst && !d_header.ends_burst)
                             : end > d_ends.back();
    if (is_open)
        d_ends.push_back(end);
}

bool transmitter::holds_segment() const
{
    return fills() && !ready() &&
           (d_planner.keeps_carrier() || d_in_burst || d_queue.size() > 0 ||
            d_queue.has_open_frame());
}

void transmitter::release()
{
    // A stream's partly filled frame stays open while there are full frames to send.
    if (d_queue.has_open_packet() || d_queue.size() == 0)
        d_queue.close();
    d_released = true;
}

bool transmitter::ready() const
{
    return d_symbols_left > 0 || d_released || !d_ends.empty() ||
           d_queue.size() > d_planner.capacity();
}

std::size_t transmitter::burst_samples(std::size_t frames) const
{
    std::size_t samples = d_geometry.pilot_period() + d_geometry.ramp;
    d_planner.for_each_segment(frames, [&](const segment_header& header) {
        samples += d_geometry.segment_samples(d_planner.layout().symbols(header));
    });
    return samples;
}

burst_piece transmitter::generate(cfloat* out)
{
    cfloat* const start = out;
    burst_piece made;
    if (!d_in_burst) {
        d_in_burst = true;
        d_end_is_fixed = !d_ends.empty();
        made.burst_samples = d_end_is_fixed ? burst_samples(frames_waiting()) : 0;
        if (d_interleaver)
            d_interleaver->restart();
        out = d_prefix.write(d_pilot, out);
    }
    if (d_symbols_left == 0)
        out = start_segment(out);
    out = write_slot(std::min(d_symbols_left, d_geometry.data->slot_symbols()), out);
    out = d_prefix.write(d_pilot, out);
    if (d_symbols_left == 0 && d_header.ends_burst) {
        out = d_prefix.flush(out);
        d_in_burst = d_end_is_fixed = false;
        d_released = std::exchange(d_resumes, false);
        made.ends_burst = true;
    }
    change_coding_if_due();
    made.samples = out - start;
    if (d_shift != 0)
        mix({ start, made.samples }, 0, phasor(d_turns), d_shift, start);
    d_turns =
        made.ends_burst ? 0 : std::fmod(d_turns + d_shift * static_cast<double>(made.samples), 1);
    return made;
}

cfloat* transmitter::start_segment(cfloat* out)
{
    d_header = d_planner.next(frames_waiting(), !d_ends.empty());
    if (d_header.ends_burst && !d_ends.empty())
        d_ends.pop_front();
    d_released = false;
    d_symbols_left = d_planner.layout().symbols(d_header);
    d_row = d_symbols_held = 0;

    d_header_codec.encode(d_header.pack(), d_symbols.data());
    out = d_prefix.write(d_mark, out);
    out = d_header_modulator({ d_symbols.data(), d_header_codec.symbols() }, d_prefix, out);
    return d_prefix.write(d_pilot, out);
}

void transmitter::encode_row()
{
    fragment part;
    part.fill = d_row >= d_header.frames;
    if (!part.fill) {
        part = d_queue.pop();
        std::copy_n(d_pattern.begin(),
                    std::min(d_pattern.size(), part.payload.size()),
                    part.payload.begin());
        ++d_frames_sent;
    }
    cfloat* const row = &d_symbols[d_symbols_held];
    d_codec->encode(pack_frame(part, d_codec->info_bits(), d_header.seed_of(d_row++)),
                    d_interleaver ? d_codeword.data() : row);
    if (d_interleaver)
        d_interleaver->write_row(d_codeword.data(), row);
    d_symbols_held += d_planner.layout().row_symbols();
}

//! Filler is a codeword of random bits, so it has the spectrum and envelope of data.
void transmitter::encode_filler()
{
    std::vector<std::uint8_t> word(ceil_div(d_codec->info_bits(), 8));
    splitmix64(d_fillers_sent++, UINT64_MAX).scramble(word);
    d_codec->encode(word, &d_symbols[d_symbols_held]);
    d_symbols_held += d_codec->symbols();
}

cfloat* transmitter::write_slot(std::size_t count, cfloat* out)
{
    while (d_symbols_held < count) {
        if (d_row < d_planner.layout().rows(d_header))
            encode_row();
        else
            encode_filler();
    }
    out = d_data_modulator({ d_symbols.data(), count }, d_prefix, out);
    d_symbols_left -= count;
    d_symbols_held -= count;
    std::copy_n(d_symbols.data() + count, d_symbols_held, d_symbols.data());
    return out;
}

} // namespace gr::aerocpm
