// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include "cpm/demodulator.h"
#include "cpm/pulse.h"
#include "dsp/sample_ops.h"
#include "fec/convolutional.h"
#include "fec/interleaver.h"
#include "fec/lte.h"
#include "framed/tx/transmitter.h"
#include "pcm/frame_finder.h"
#include "serial/bit_transmitter.h"
#include "sim/emulator.h"
#include "sim/simulation.h"
#include "util/bits.h"
#include "util/check.h"
#include "util/stopwatch.h"

#include <volk/volk.h>

namespace py = pybind11;
using namespace py::literals;

namespace gr::aerocpm {
namespace {

std::size_t whole(const char* name, std::size_t items, std::size_t each)
{
    if (each == 0 || items % each != 0)
        refuse(name, " has ", items, " items; it must have a multiple of ", each);
    return items / each;
}

auto demodulate(const cpm_spec& cpm,
                const array<cfloat>& received,
                float noise_variance,
                const array<float>& priors,
                bool max_log,
                const std::string& instruction_set,
                int filters)
{
    return compute([&] {
        std::vector<float> llrs(view(priors).begin(), view(priors).end());
        cpm_demodulator demodulator(cpm, llrs.size(), filters, { max_log, instruction_set });
        in_range("the number of frames",
                 whole("received", received.size(), demodulator.frame_samples()),
                 1,
                 1);
        demodulator.demodulate(view(received), noise_variance, llrs);
        return llrs;
    });
}

auto code_extrinsics(const code_spec& spec,
                     const array<float>& priors,
                     const std::string& instruction_set)
{
    return compute([&] {
        const convolutional_code code(spec.info_bits, spec.generators, spec.kind == "recursive");
        std::vector<float> llrs(view(priors).begin(), view(priors).end());
        in_range("the number of frames",
                 whole("priors", llrs.size(), code.steps() * spec.generators.size()),
                 1,
                 1);
        siso(code.machine(), code.steps(), code.ends(), { false, instruction_set }).run({}, llrs);
        return llrs;
    });
}

//! For each output of each step of a code with one trellis, whether it is sent.
std::vector<bool> sent_outputs(const code_spec& spec)
{
    const auto code = make_code(spec);
    if (code->iterative() || !code->protects())
        refuse("the ", spec.kind, " code does not iterate with a CPM");
    const std::vector<int> numbers = code->identify().numbers;
    std::vector<bool> sent;
    for (std::size_t i = spec.generators.size(); i < numbers.size(); ++i)
        sent.push_back(numbers[i] >= 0);
    return sent;
}

auto encode(codec& coding, const array<std::uint8_t>& words)
{
    return compute([&] {
        const std::size_t size = ceil_div(coding.info_bits(), 8);
        std::vector<cfloat> out(whole("words", words.size(), size) * coding.symbols());
        for (std::size_t f = 0; f * coding.symbols() < out.size(); ++f)
            coding.encode(view(words).subspan(f * size, size), &out[f * coding.symbols()]);
        return out;
    });
}

//! Runs all the iterations on every frame, and returns the bits.
auto decode(const codec& coding,
            const array<cfloat>& received,
            float noise_variance,
            const std::string& instruction_set)
{
    return compute([&] {
        const std::size_t frames = whole("received", received.size(), coding.symbols());
        std::vector<std::uint8_t> bits(frames * coding.info_bits());
        codeword_decoder decoder(coding, instruction_set);
        for (std::size_t f = 0; f < frames; ++f) {
            decoder.take(view(received).subspan(f * coding.symbols(), coding.symbols()),
                         { &noise_variance, 1 });
            const auto deliver = [&, f](const decoded_word& word) {
                unpack_bits(word.bytes.data(),
                            { &bits[f * coding.info_bits()], coding.info_bits() });
            };
            decoder.start({ coding.iterations(), {}, deliver });
        }
        decoder.finish_all();
        return bits;
    });
}

//! The same from LLRs. It packs each frame into bytes.
auto decode_llrs(const code_spec& spec,
                 const decoder_spec& settings,
                 const array<float>& llrs,
                 const std::string& instruction_set)
{
    return compute([&] {
        const auto made = make_code(spec);
        const binary_code& code = *made;
        const std::size_t size = ceil_div(code.info_bits(), 8);
        std::vector<std::uint8_t> bytes(whole("llrs", llrs.size(), code.coded_bits()) * size);
        iterative_decoder decoder(
            code.make_stages({ settings.max_log, instruction_set, settings.iterations }),
            code.info_bits(),
            instruction_set);
        std::vector<float> scratch;
        for (std::size_t f = 0; f * size < bytes.size(); ++f) {
            const auto deliver = [out = &bytes[f * size]](const decoded_word& word) {
                std::copy(word.bytes.begin(), word.bytes.end(), out);
            };
            decoder.start(
                code.arrange(view(llrs).subspan(f * code.coded_bits(), code.coded_bits()), scratch),
                { settings.iterations, {}, deliver });
        }
        decoder.finish_all();
        return bytes;
    });
}

template <typename Transmitter>
auto ready_samples(Transmitter& sender)
{
    return compute([&] {
        std::vector<cfloat> out;
        while (sender.ready())
            append_piece(sender, out);
        return out;
    });
}

template <typename Transmitter, typename Spec>
auto transmit(const Spec& link, std::string_view payload)
{
    Transmitter sender(link, 1);
    sender.write(bytes_in(payload));
    sender.end_burst();
    return ready_samples(sender);
}

//! Rounds and saturates, with full scale at one.
template <typename Integer>
auto to_integers(const array<float>& values)
{
    array<Integer> levels(values.size());
    Integer* const out = levels.mutable_data();
    {
        const py::gil_scoped_release release;
        if constexpr (sizeof(Integer) == 1)
            volk_32f_s32f_convert_8i(out, values.data(), 0x80, values.size());
        else
            volk_32f_s32f_convert_16i(out, values.data(), 0x8000, values.size());
    }
    return levels;
}

template <typename Integer>
void from_integers(const array<Integer>& levels, array<float>& out)
{
    if (out.size() != levels.size())
        refuse("there is room for ", out.size(), " of ", levels.size(), " values");
    float* const values = out.mutable_data();
    const py::gil_scoped_release release;
    if constexpr (sizeof(Integer) == 1)
        volk_8i_s32f_convert_32f(values, levels.data(), 0x80, levels.size());
    else
        volk_16i_s32f_convert_32f(values, levels.data(), 0x8000, levels.size());
}

auto transform_mixed(const array<cfloat>& x,
                     std::size_t size,
                     std::size_t leading,
                     std::size_t trailing,
                     const mixer& mixing)
{
    return compute([&] {
        samples bins(leading + trailing);
        fft(size, fft::forward).transform(view(x), bins, trailing, &mixing);
        return bins;
    });
}

auto transform(const array<cfloat>& x, bool inverse)
{
    return compute([&] {
        fft plan(x.size(), inverse ? fft::inverse : fft::forward);
        std::copy_n(x.data(), x.size(), plan.in().begin());
        const span<cfloat> bins = plan.execute();
        return std::vector<cfloat>(bins.begin(), bins.end());
    });
}

//! The framed transmitter without a scheduler or a clock.
void bind_transmitter(py::module_& m)
{
    py::class_<transmitter>(m, "transmitter")
        .def(py::init<const link_spec&, float>(), "link"_a, "amplitude"_a = 1)
        .def("pack_packets", &transmitter::pack_packets)
        .def("keep_carrier", &transmitter::keep_carrier)
        .def("write", [](transmitter& self, std::string_view data) { self.write(bytes_in(data)); })
        .def("send_packet",
             [](transmitter& self, std::string_view data) { self.send_packet(bytes_in(data)); })
        .def("set_coding",
             [](transmitter& self, const link_spec& link) {
                 self.set_coding(transmitter::make_codec(link));
             })
        .def("ready", &transmitter::ready)
        .def("next_slot",
             [](transmitter& self) {
                 return compute([&] {
                     std::vector<cfloat> out;
                     if (self.ready())
                         append_piece(self, out);
                     return out;
                 });
             })
        .def("holds_segment", &transmitter::holds_segment)
        .def("release", &transmitter::release)
        .def("end_burst", &transmitter::end_burst)
        .def("samples", &ready_samples<transmitter>);
}

auto through_channel(const channel_spec& spec, const array<cfloat>& input)
{
    return compute([&] {
        constexpr std::size_t chunk = 1 << 15;
        channel_emulator emulator(with_usual_input(spec));
        std::vector<cfloat> out;
        out.reserve(input.size() + input.size() / 500 + chunk);
        for (span<const cfloat> rest = view(input); !rest.empty();
             rest = rest.subspan(std::min(chunk, rest.size())))
            emulator.push(rest.first(std::min(chunk, rest.size())), out);
        emulator.finish(out);
        return out;
    });
}

//! The amplifier alone, with its output at the higher rate.
void bind_amplifier(py::module_& m)
{
    py::class_<amplifier>(m, "amplifier")
        .def(py::init(
            [](const channel_spec& spec) { return amplifier(with_usual_input(spec), true); }))
        .def_readonly_static("oversampling", &amplifier::oversampling)
        .def("push", [](amplifier& self, const array<cfloat>& input) {
            return compute([&] {
                std::vector<cfloat> clean(input.size());
                std::vector<cfloat> out;
                sanitise(view(input), clean.data());
                self.push(clean, out);
                return out;
            });
        });
}

py::dict describe(const link_spec& link)
{
    const air_geometry geometry(link);
    const codec coding(link.coding, *geometry.data);
    const segment_planner planner(link, geometry, coding);
    const segment_size steady = steady_segment(geometry, planner.layout());
    return py::dict("coding_id"_a = coding.id(),
                    "codeword_symbols"_a = coding.symbols(),
                    "coded_bits"_a = coding.code().coded_bits(),
                    "symbols_per_sample"_a =
                        static_cast<double>(geometry.data->symbols) /
                        static_cast<double>(geometry.data->continuous ? geometry.data->symbols
                                                                      : geometry.data->body),
                    "frame_bytes"_a = frame_capacity(coding.info_bits()),
                    "pilot_symbols"_a = geometry.pilot_symbols,
                    "prefix_samples"_a = geometry.prefix,
                    "interleave_s"_a = span_seconds(geometry, planner.layout()),
                    "segment_frames"_a = steady.frames,
                    "segment_samples"_a = steady.samples);
}

py::dict describe_unframed(const unframed_spec& link)
{
    const stream_layout layout = waveform(link).layout;
    return py::dict("frame_bytes"_a = layout.counted_bits() / 8,
                    "block_bits"_a = layout.block_bits,
                    "code_rate"_a = layout.code_rate,
                    "expansion"_a = layout.expansion);
}

template <typename Spec>
void bind_simulation(py::module_& m)
{
    using ideal =
        error_count (*)(const Spec&, const std::string&, double, std::uint64_t, std::size_t, int);
    using real = error_count (*)(const Spec&, std::vector<channel_spec>, double, std::size_t);
    m.def("simulate_ideal",
          static_cast<ideal>(&simulate_ideal),
          without_gil(),
          "link"_a,
          "model"_a,
          "ebn0_db"_a,
          "seed"_a,
          "frames"_a,
          "antennas"_a = 1);
    m.def("simulate_real", static_cast<real>(&simulate_real), without_gil());
}

//! For each frame of a burst, the end of the pilot after it: the last sample that it needs.
std::vector<std::size_t> frame_ends(const link_spec& link, std::size_t frames)
{
    const air_geometry geometry(link);
    const segment_planner planner(link, geometry, codec(link.coding, *geometry.data));
    const segment_layout& layout = planner.layout();
    const std::size_t slot = geometry.data->slot_symbols();
    std::vector<std::size_t> ends;
    std::size_t start = geometry.pilot_period(); // of the segment
    std::size_t reach = layout.reach();          // of the next frame, from the segment's first row
    planner.for_each_segment(frames, [&](const segment_header& header) {
        const std::size_t symbols = layout.rows(header) * layout.row_symbols();
        for (; ends.size() < frames && reach <= symbols; reach += layout.row_symbols())
            ends.push_back(
                start + geometry.segment_samples(std::min(ceil_div(reach, slot) * slot, symbols)));
        start += geometry.segment_samples(symbols);
        reach -= symbols;
    });
    return ends;
}

//! For each section, its edges' next states and their points behind a filter bank.
py::list trellis_of(const cpm_spec& cpm, int filters)
{
    py::list sections;
    const filter_bank bank({ cpm_modulator(cpm).make_trellis() }, filters);
    for (const auto& [edges, points] : bank.machine().sections) {
        std::vector<int> next;
        std::transform(
            edges.begin(), edges.end(), std::back_inserter(next), std::mem_fn(&trellis::edge::to));
        sections.append(py::make_tuple(next, points));
    }
    return sections;
}

py::object parse_frame(std::string_view word)
{
    const auto part =
        unpack_frame(bytes_in(word), in_range("the frame's length", word.size(), 8, 8192) * 8, 1);
    return part ? py::make_tuple(to_bytes(part->payload), part->first, part->last)
                : py::object(py::none());
}

py::list draw_paths(const std::string& model, std::uint64_t seed)
{
    splitmix64 random(seed, 0);
    py::list paths;
    for (const path& each : draw_multipath(model, scatter_gains::equal, random).paths)
        paths.append(py::make_tuple(each.delay_s, each.gain, each.doppler));
    return paths;
}

} // namespace

void bind_core(py::module_& m)
{
    m.def("instruction_sets", &instruction_sets);
    m.def("time_stages", [](bool on) { stopwatch::enabled = on; });
    m.def("channel_models", &channel_models);
    m.def("permutation", &s_random_permutation, "length"_a, "spread"_a = -1, "seed"_a = 1);
    m.def("demodulate",
          &demodulate,
          "cpm"_a,
          "received"_a,
          "noise_variance"_a,
          "priors"_a,
          "max_log"_a = false,
          "instruction_set"_a = "",
          "filters"_a = 0);
    m.def("code_extrinsics", &code_extrinsics, "code"_a, "priors"_a, "instruction_set"_a = "");
    m.def("sent_outputs", &sent_outputs, "code"_a);
    m.def("cpm_trellis", &trellis_of, "cpm"_a, "filters"_a = 0);
    m.def("phase_pulse", &phase_pulse);
    m.def("parse_frame", &parse_frame);
    m.def("parse_sync_word", &parse_sync_word);
    m.def("frame_ends", &frame_ends);
    m.def("describe", &describe);
    m.def("describe", &describe_unframed);
    m.def("transmit", &transmit<transmitter, link_spec>, "link"_a, "payload"_a);
    m.def("transmit", &transmit<bit_transmitter, unframed_spec>, "link"_a, "payload"_a);
    bind_transmitter(m);
    bind_amplifier(m);
    m.def("from_int8", &from_integers<std::int8_t>, "levels"_a, "out"_a.noconvert());
    m.def("from_int16", &from_integers<std::int16_t>, "levels"_a, "out"_a.noconvert());
    m.def("fft", &transform);
    py::class_<mixer>(m, "mixer").def(py::init<cfloat, cfloat, double, bool>());
    m.def("fft_mixed", &transform_mixed);
    m.def("to_int8", &to_integers<std::int8_t>);
    m.def("to_int16", &to_integers<std::int16_t>);
    m.def("through_channel", &through_channel, "channel"_a, "samples"_a);
    m.def("draw_paths", &draw_paths, "model"_a, "seed"_a);

    m.def("lte_block_sizes", &lte_block_sizes);
    m.def("qpp_permutation", &qpp_permutation);
    m.def("decode_llrs", &decode_llrs, "code"_a, "decoder"_a, "llrs"_a, "instruction_set"_a = "");

    py::class_<codec>(m, "codec")
        .def(py::init<const coding_spec&>())
        .def("encode", &encode)
        .def("decode", &decode, "received"_a, "noise_variance"_a, "instruction_set"_a = "");

    py::class_<error_count>(m, "error_count")
        .def_readonly("bits", &error_count::bits)
        .def_readonly("bit_errors", &error_count::bit_errors)
        .def_readonly("squared_errors", &error_count::squared_errors)
        .def_readonly("frames", &error_count::frames)
        .def_readonly("frame_errors", &error_count::frame_errors)
        .def_readonly("iterations", &error_count::iterations);
    bind_simulation<link_spec>(m);
    bind_simulation<unframed_spec>(m);
    m.def("stream_waveform_keys", &stream_waveform_keys);
}

} // namespace gr::aerocpm
