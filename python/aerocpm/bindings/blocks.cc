// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "blocks/radio_guard.h"

#include <gnuradio/aerocpm/ce_demodulator.h>
#include <gnuradio/aerocpm/ce_modulator.h>
#include <gnuradio/aerocpm/channelizer.h>
#include <gnuradio/aerocpm/conditioner.h>
#include <gnuradio/aerocpm/conjugate_mapper.h>
#include <gnuradio/aerocpm/cpm_decoder.h>
#include <gnuradio/aerocpm/cpm_mapper.h>
#include <gnuradio/aerocpm/cpm_phase_encoder.h>
#include <gnuradio/aerocpm/cpm_siso.h>
#include <gnuradio/aerocpm/cyclic_prefix_inserter.h>
#include <gnuradio/aerocpm/cyclic_prefix_remover.h>
#include <gnuradio/aerocpm/dft_spread_demapper.h>
#include <gnuradio/aerocpm/dft_spread_mapper.h>
#include <gnuradio/aerocpm/fec_decoder.h>
#include <gnuradio/aerocpm/fec_encoder.h>
#include <gnuradio/aerocpm/frame_synchronizer.h>
#include <gnuradio/aerocpm/frequency_equalizer.h>
#include <gnuradio/aerocpm/haas_channel.h>
#include <gnuradio/aerocpm/interleaver.h>
#include <gnuradio/aerocpm/ldpc_definitions.h>
#include <gnuradio/aerocpm/link_receiver.h>
#include <gnuradio/aerocpm/link_transmitter.h>
#include <gnuradio/aerocpm/ofdm_cpm_detector.h>
#include <gnuradio/aerocpm/ofdm_cpm_mapper.h>
#include <gnuradio/aerocpm/ofdm_cpm_siso.h>
#include <gnuradio/aerocpm/pcm_blocks.h>
#include <gnuradio/aerocpm/qam_demapper.h>
#include <gnuradio/aerocpm/qam_mapper.h>
#include <gnuradio/aerocpm/turbo_definitions.h>
#include <gnuradio/aerocpm/unframed_receiver.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>

namespace py = pybind11;
using namespace py::literals;

namespace gr::aerocpm {
namespace {

template <typename Block, typename Base = gr::block>
struct block_class : py::class_<Block, Base, gr::basic_block, std::shared_ptr<Block>> {
    using base = typename block_class::class_;
    using base::base;

    //! Makes Block::make() the constructor, with these keyword arguments.
    template <typename... Arguments>
    base& init(const Arguments&... arguments)
    {
        return this->def(py::init(&Block::make), arguments...);
    }
};

template <typename Block>
block_class<Block> receiver_class(py::module_& module, const char* name)
{
    block_class<Block> made(module, name, "The block inside receiver.");
    made.def("stats", &Block::stats)
        .def("totals", &Block::totals)
        .def("take_seconds", &Block::take_seconds, "with_rest"_a)
        .def("take_bursts", &Block::take_bursts)
        .def("channel_response", &Block::channel_response)
        .def("channel_span_hz", &Block::channel_span_hz)
        .def("equalized_symbols", &Block::equalized_symbols)
        .def("read_files", &Block::read_files, "files"_a, "start"_a)
        .def("wait_for_files", &Block::wait_for_files, "patience_s"_a, without_gil());
    return made;
}

//! A call guard. Importing gnuradio.fec registers the types that the code definitions return.
struct imports_fec {
    imports_fec() { py::module_::import("gnuradio.fec"); }
};

// tag_packets and take_pdus spare a Python block the calls into pmt: tens of microseconds a packet.

//! Tags packets that lie end to end from the output's item `first` on.
void tag_packets(gr::block& source,
                 const std::string& key,
                 std::uint64_t first,
                 const std::vector<long>& lengths)
{
    gr::tag_t tag;
    tag.key = pmt::intern(key);
    tag.offset = first;
    for (const long length : lengths) {
        tag.value = pmt::from_long(length);
        source.detail()->add_item_tag(0, tag);
        tag.offset += length;
    }
}

//! The PDU `first`, unless it is nil, and those that wait at the port: each as (bytes, *flags).
py::list take_pdus(gr::block& sink,
                   const std::string& port,
                   const pmt::pmt_t& first,
                   const std::vector<std::string>& flags)
{
    py::list packets;
    const auto add = [&](const pmt::pmt_t& pdu) {
        py::list fields;
        fields.append(to_bytes(pmt::u8vector_elements(pmt::cdr(pdu))));
        for (const std::string& key : flags)
            fields.append(pmt::is_true(pmt::dict_ref(pmt::car(pdu), pmt::intern(key), pmt::PMT_F)));
        packets.append(fields);
    };
    if (!pmt::is_null(first))
        add(first);
    const pmt::pmt_t name = pmt::intern(port);
    for (std::size_t left = sink.nmsgs(name); left > 0; --left)
        add(sink.delete_head_nowait(name));
    return packets;
}

//! The items in a running block's output buffer that the next block has not read yet.
int unread_items(gr::block& source)
{
    const auto buffer = source.detail()->output(0);
    const gr::thread::scoped_lock guard(*buffer->mutex());
    return static_cast<int>(buffer->bufsize()) - 1 - buffer->space_available();
}

} // namespace

void bind_blocks(py::module_& m)
{
    block_class<fec_encoder>(m, "fec_encoder", "Encoder of a binary code.")
        .init("code"_a)
        .def("coded_bits", &fec_encoder::coded_bits);
    block_class<interleaver>(m, "interleaver", "S-random interleaver or deinterleaver.")
        .init("length"_a, "spread"_a = -1, "seed"_a = 1, "inverse"_a = false, "itemsize"_a = 1);
    block_class<cpm_phase_encoder>(m, "cpm_phase_encoder", "Bits to CPM samples.")
        .init("cpm"_a, "frame_bits"_a = 0, "tail_symbols"_a = 0);
    block_class<dft_spread_mapper>(m, "dft_spread_mapper", "Symbols to a user's subcarriers.")
        .init("subcarriers"_a, "spread"_a = true);
    block_class<dft_spread_demapper>(m, "dft_spread_demapper", "A user's subcarriers to symbols.")
        .init("subcarriers"_a, "spread"_a = true);
    block_class<cyclic_prefix_inserter>(
        m, "cyclic_prefix_inserter", "Vectors to a stream with cyclic prefixes.")
        .init("fft_size"_a, "prefix"_a, "ramp"_a = 0, "glide"_a = false);
    block_class<cyclic_prefix_remover>(
        m, "cyclic_prefix_remover", "A stream with cyclic prefixes to vectors.")
        .init("fft_size"_a, "prefix"_a);
    block_class<frequency_equalizer>(
        m, "frequency_equalizer", "One-tap MMSE equaliser for a known channel.")
        .init("subcarriers"_a, "taps"_a, "noise_variance"_a)
        .def("set_channel", &frequency_equalizer::set_channel, "taps"_a, "noise_variance"_a)
        .def("output_noise_variance", &frequency_equalizer::output_noise_variance);
    block_class<cpm_siso>(m, "cpm_siso", "CPM samples and prior LLRs to extrinsic LLRs.")
        .init("cpm"_a,
              "frame_bits"_a,
              "noise_variance"_a,
              "max_log"_a = false,
              "matched_filters"_a = 0)
        .def("set_noise_variance", &cpm_siso::set_noise_variance, "noise_variance"_a);
    block_class<cpm_decoder>(m, "cpm_decoder", "Iterative decoder of coded CPM.")
        .init("coding"_a, "noise_variance"_a, "stop_on_crc"_a = false)
        .def("set_noise_variance", &cpm_decoder::set_noise_variance, "noise_variance"_a)
        .def("mean_iterations", &cpm_decoder::mean_iterations);
    block_class<fec_decoder>(m, "fec_decoder", "LLRs of a binary code to its information bits.")
        .init("code"_a, "decoder"_a = decoder_spec(), "stop_on_crc"_a = false)
        .def("mean_iterations", &fec_decoder::mean_iterations);
    block_class<cpm_mapper>(m, "cpm_mapper", "Bits to a CPM's signed symbols.").init("cpm"_a);
    block_class<qam_mapper>(m, "qam_mapper", "Bits to Gray-mapped symbols.").init("modulation"_a);
    block_class<qam_demapper>(m, "qam_demapper", "Symbols to LLRs.")
        .init("modulation"_a, "noise_variance"_a)
        .def("set_noise_variance", &qam_demapper::set_noise_variance, "noise_variance"_a);
    block_class<conjugate_mapper>(m, "conjugate_mapper", "Symbols to the bins of a real signal.")
        .init("spec"_a);
    block_class<ce_modulator>(m, "ce_modulator", "Symbols to constant-envelope blocks.")
        .init("spec"_a);
    block_class<ce_demodulator>(m, "ce_demodulator", "Constant-envelope blocks to symbols.")
        .init("spec"_a, "noise_variance"_a, "uncoded"_a = "")
        .def("set_noise_variance", &ce_demodulator::set_noise_variance, "noise_variance"_a)
        .def("output_noise_variance", &ce_demodulator::output_noise_variance);
    block_class<ofdm_cpm_mapper>(m, "ofdm_cpm_mapper", "Bits to CPM along each subcarrier.")
        .init("cpm"_a, "subcarriers"_a, "frame_symbols"_a = 0);
    block_class<ofdm_cpm_detector>(m, "ofdm_cpm_detector", "CPM along each subcarrier to bits.")
        .init(
            "cpm"_a, "subcarriers"_a, "noise_variances"_a, "detector"_a = "viterbi", "depth"_a = 16)
        .def("set_noise_variances", &ofdm_cpm_detector::set_noise_variances, "noise_variances"_a);
    block_class<ofdm_cpm_siso>(
        m, "ofdm_cpm_siso", "CPM along each subcarrier and prior LLRs to extrinsic LLRs.")
        .init("cpm"_a, "subcarriers"_a, "frame_symbols"_a, "noise_variances"_a)
        .def("set_noise_variances", &ofdm_cpm_siso::set_noise_variances, "noise_variances"_a);
    m.def("turbo_encoder_definition",
          &turbo_encoder_definition,
          py::call_guard<imports_fec>(),
          "The LTE turbo code for gr-fec's encoder blocks.",
          "info_bits"_a = 6144,
          "rate"_a = 0);
    m.def("turbo_decoder_definition",
          &turbo_decoder_definition,
          py::call_guard<imports_fec>(),
          "The LTE turbo code for gr-fec's decoder blocks.",
          "info_bits"_a = 6144,
          "rate"_a = 0,
          "iterations"_a = 6,
          "max_log"_a = true);
    m.def("ldpc_encoder_definition",
          &ldpc_encoder_definition,
          py::call_guard<imports_fec>(),
          "IRIG 106's LDPC code for gr-fec's encoder blocks.",
          "info_bits"_a = 4096,
          "rate"_a = 0.5);
    m.def("ldpc_decoder_definition",
          &ldpc_decoder_definition,
          py::call_guard<imports_fec>(),
          "IRIG 106's LDPC code for gr-fec's decoder blocks.",
          "info_bits"_a = 4096,
          "rate"_a = 0.5,
          "iterations"_a = 50);
    block_class<line_encoder>(m, "line_encoder", "Bits to a line code's chips.")
        .init("line_code"_a, "randomise"_a = false);
    block_class<line_decoder>(m, "line_decoder", "The LLRs of those chips to those of the bits.")
        .init("line_code"_a, "randomise"_a = false);
    block_class<dqe_encoder>(m, "dqe_encoder", "LLRs to blocks with a data quality.")
        .init("payload_bits"_a = 4096, "bit_rate"_a = 0);
    block_class<best_source_selector>(m, "best_source_selector", "The best of several DQE streams.")
        .init("sources"_a = 2, "output"_a = "dqe", "patience_s"_a = 0)
        .def("stats", &best_source_selector::stats);
    block_class<frame_counter>(m, "frame_counter")
        .def("counters", &frame_counter::counters)
        .def("frames_found", &frame_counter::frames_found)
        .def("frames_lost", &frame_counter::frames_lost)
        .def("inverted", &frame_counter::inverted)
        .def("take_gaps", &frame_counter::take_gaps)
        .def("frames_until", &frame_counter::frames_until, "bit"_a);
    block_class<chapter10_packer, frame_counter>(
        m, "chapter10_packer", "The block inside chapter10_sink.")
        .init();
    block_class<frame_synchronizer, frame_counter>(
        m, "frame_synchronizer", "PCM frame synchroniser.")
        .init("sync_word"_a,
              "frame_bits"_a,
              "bit_rate"_a,
              "max_errors"_a = 0,
              "flywheel"_a = 2,
              "confirmations"_a = 1,
              "any_polarity"_a = false);
    py::enum_<sample_format>(m, "sample_format")
        .value("cf32", sample_format::cf32)
        .value("cs16", sample_format::cs16)
        .value("cs8", sample_format::cs8)
        .value("cu8", sample_format::cu8);
    py::class_<sample_file>(m, "sample_file")
        .def(py::init<int, sample_format, std::int64_t, std::int64_t>());
    receiver_class<unframed_receiver>(m, "unframed_receiver")
        .init("link"_a,
              "output"_a,
              "threads"_a = 1,
              "live"_a = false,
              "antennas"_a = 1,
              py::arg_v("format", sample_format::cf32, "cf32"))
        .def("expect_no_pauses", &unframed_receiver::expect_no_pauses);
    block_class<conditioner>(m, "conditioner", "The block inside conditioner.")
        .def(py::init(py::overload_cast<const link_spec&>(&conditioner::make)), "link"_a)
        .def(py::init(py::overload_cast<const unframed_spec&>(&conditioner::make)), "link"_a)
        .def("stats", &conditioner::stats);
    block_class<channelizer, gr::hier_block2>(m, "channelizer", "Cuts subbands out of a band.")
        .init("sample_rate"_a,
              "subbands"_a,
              "antennas"_a = 1,
              "live"_a = false,
              "centre_hz"_a = 0,
              py::arg_v("format", sample_format::cf32, "cf32"))
        .def("expect_no_pauses", &channelizer::expect_no_pauses)
        .def("samples_shed", &channelizer::samples_shed, "index"_a);
    block_class<haas_channel>(m, "haas_channel", "Aeronautical channel emulator.")
        .init("channel"_a)
        .def("set_snr_db", &haas_channel::set_snr_db, "snr_db"_a);
    using make_framed =
        link_transmitter::sptr (*)(const link_spec&, float, const std::string&, double);
    using make_unframed =
        link_transmitter::sptr (*)(const unframed_spec&, float, const std::string&, double);
    block_class<link_transmitter>(m, "link_transmitter", "The block inside transmitter.")
        .def(py::init(static_cast<make_framed>(&link_transmitter::make)))
        .def(py::init(static_cast<make_unframed>(&link_transmitter::make)))
        .def("set_padding", &link_transmitter::set_padding)
        .def("set_real_time", &link_transmitter::set_real_time)
        .def("enable_packing", &link_transmitter::enable_packing)
        .def("enable_continuous_carrier", &link_transmitter::enable_continuous_carrier)
        .def("add_coding", &link_transmitter::add_coding)
        .def("set_coding", &link_transmitter::set_coding, without_gil())
        .def("set_test_pattern", &link_transmitter::set_test_pattern)
        .def("frames_sent", &link_transmitter::frames_sent)
        .def("packets_refused", &link_transmitter::packets_refused);
    receiver_class<link_receiver>(m, "link_receiver")
        .init("link"_a,
              "other_codings"_a = std::vector<coding_spec>(),
              "antennas"_a = 1,
              "threads"_a = 1,
              "live"_a = false,
              "length_tag"_a = "",
              py::arg_v("format", sample_format::cf32, "cf32"))
        .def("set_ladder", &link_receiver::set_ladder)
        .def("set_test_pattern", &link_receiver::set_test_pattern);
    block_class<radio_guard>(m, "radio_guard", "A block inside radio_sink.")
        .init("sample_rate"_a, "transfer"_a)
        .def("underruns", &radio_guard::underruns);
    m.def("references",
          [](const gr::basic_block& block) { return block.weak_from_this().use_count(); });
    m.def("tag_packets", &tag_packets);
    m.def("take_pdus", &take_pdus);
    m.def("unread_items", &unread_items);
}

} // namespace gr::aerocpm
