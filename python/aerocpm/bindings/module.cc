// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/aerocpm/frame_counter.h>
#include <gnuradio/aerocpm/specs.h>

namespace py = pybind11;

namespace gr::aerocpm {
namespace {

//! A value type that Python builds from keywords, and can copy, compare, print and pickle.
template <typename Spec>
class record
{
public:
    record(py::module_& module, const char* name, const char* doc) : d_class(module, name, doc)
    {
        d_class.attr("_fields") = py::list();
        d_class.def(py::init([](const py::kwargs& fields) { return from_dict(fields); }))
            .def("as_dict", &to_dict)
            .def(py::pickle(&to_dict, &from_dict))
            .def("__eq__",
                 [](const py::object& a, const py::object& b) {
                     return py::isinstance<Spec>(b) && to_dict(a).equal(to_dict(b));
                 })
            .def("__repr__", [name](const py::object& self) {
                return py::str("{}(**{})").format(name, to_dict(self));
            });
    }

    template <typename Field>
    record& field(const char* name, Field Spec::*member)
    {
        d_class.def_readwrite(name, member);
        d_class.attr("_fields").attr("append")(name);
        return *this;
    }

private:
    static py::dict to_dict(const py::object& self)
    {
        py::dict fields;
        for (const py::handle name : self.attr("_fields"))
            fields[name] = self.attr(name);
        return fields;
    }

    static Spec from_dict(const py::dict& fields)
    {
        const py::object made = py::cast(Spec());
        for (const auto& [name, value] : fields) {
            if (!made.attr("_fields").contains(name))
                throw py::type_error(
                    py::str("{!r} is not one of {}").format(name, made.attr("_fields")));
            try {
                py::setattr(made, name, value);
            } catch (const py::error_already_set&) {
                throw py::value_error(py::str("{} is {!r}; it must be a value like {!r}")
                                          .format(name, value, made.attr(name)));
            }
        }
        return made.cast<Spec>();
    }

    py::class_<Spec> d_class;
};

} // namespace

void bind_specs(py::module_& module)
{
    record<cpm_spec>(module, "cpm_spec", "A continuous phase modulation; PCM/FM by default.")
        .field("order", &cpm_spec::order)
        .field("h_numerators", &cpm_spec::h_numerators)
        .field("h_denominator", &cpm_spec::h_denominator)
        .field("pulse", &cpm_spec::pulse)
        .field("pulse_length", &cpm_spec::pulse_length)
        .field("bt", &cpm_spec::bt)
        .field("pulse_taps", &cpm_spec::pulse_taps)
        .field("samples_per_symbol", &cpm_spec::samples_per_symbol)
        .field("mapping", &cpm_spec::mapping)
        .field("h_minus_numerators", &cpm_spec::h_minus_numerators);
    record<code_spec>(module, "code_spec", "A binary code and its interleaver.")
        .field("kind", &code_spec::kind)
        .field("info_bits", &code_spec::info_bits)
        .field("generators", &code_spec::generators)
        .field("puncturing", &code_spec::puncturing)
        .field("rate", &code_spec::rate)
        .field("inner_share", &code_spec::inner_share)
        .field("interleaver_spread", &code_spec::interleaver_spread)
        .field("interleaver_seed", &code_spec::interleaver_seed)
        .field("tail_symbols", &code_spec::tail_symbols);
    record<decoder_spec>(module, "decoder_spec", "Choices that concern the receiver alone.")
        .field("iterations", &decoder_spec::iterations)
        .field("max_log", &decoder_spec::max_log)
        .field("turbo_equalizer", &decoder_spec::turbo_equalizer)
        .field("matched_filters", &decoder_spec::matched_filters)
        .field("detector", &decoder_spec::detector)
        .field("depth", &decoder_spec::depth);
    record<coding_spec>(module, "coding_spec", "A modulation, a code and a decoder.")
        .field("cpm", &coding_spec::cpm)
        .field("code", &coding_spec::code)
        .field("decoder", &coding_spec::decoder)
        .field("modulation", &coding_spec::modulation);
    record<link_spec>(module, "link_spec", "Everything that a transmitter or receiver is told.")
        .field("coding", &link_spec::coding)
        .field("carrier", &link_spec::carrier)
        .field("subcarriers", &link_spec::subcarriers)
        .field("sigma", &link_spec::sigma)
        .field("sample_rate", &link_spec::sample_rate)
        .field("prefix_s", &link_spec::prefix_s)
        .field("oversampling", &link_spec::oversampling)
        .field("conditioner", &link_spec::conditioner)
        .field("interleave_s", &link_spec::interleave_s);
    record<unframed_spec>(module, "unframed_spec", "A stream of bits as CPM, bare or coded.")
        .field("cpm", &unframed_spec::cpm)
        .field("code", &unframed_spec::code)
        .field("decoder", &unframed_spec::decoder)
        .field("sample_rate", &unframed_spec::sample_rate)
        .field("bit_rate", &unframed_spec::bit_rate)
        .field("h_tolerance", &unframed_spec::h_tolerance)
        .field("randomise", &unframed_spec::randomise)
        .field("invert", &unframed_spec::invert)
        .field("conditioner", &unframed_spec::conditioner)
        .field("equalizer", &unframed_spec::equalizer)
        .field("fm_audio", &unframed_spec::fm_audio)
        .field("search", &unframed_spec::search)
        .field("line_code", &unframed_spec::line_code)
        .field("ccsds_randomise", &unframed_spec::ccsds_randomise)
        .field("continuous", &unframed_spec::continuous);
    record<subcarrier_spec>(module, "subcarrier_spec", "Which subcarriers of a band one user has.")
        .field("symbols", &subcarrier_spec::symbols)
        .field("fft_size", &subcarrier_spec::fft_size)
        .field("allocation", &subcarrier_spec::allocation)
        .field("users", &subcarrier_spec::users)
        .field("user", &subcarrier_spec::user);
    record<ce_spec>(module, "ce_spec", "A block of CE-OFDM or CE-SC-FDMA.")
        .field("symbols", &ce_spec::symbols)
        .field("fft_size", &ce_spec::fft_size)
        .field("sigma", &ce_spec::sigma)
        .field("spread", &ce_spec::spread);
    record<interferer_spec>(
        module, "interferer_spec", "Another transmitter, as the receiver hears it.")
        .field("kind", &interferer_spec::kind)
        .field("level_db", &interferer_spec::level_db)
        .field("frequency_hz", &interferer_spec::frequency_hz)
        .field("width_hz", &interferer_spec::width_hz)
        .field("sweep_hz_s", &interferer_spec::sweep_hz_s)
        .field("on_s", &interferer_spec::on_s)
        .field("period_s", &interferer_spec::period_s)
        .field("start_s", &interferer_spec::start_s)
        .field("stop_s", &interferer_spec::stop_s)
        .field("sender", &interferer_spec::sender);
    record<channel_spec>(
        module, "channel_spec", "A radio channel with its amplifier and front end.")
        .field("model", &channel_spec::model)
        .field("sample_rate", &channel_spec::sample_rate)
        .field("carrier_hz", &channel_spec::carrier_hz)
        .field("signal_power", &channel_spec::signal_power)
        .field("snr_db", &channel_spec::snr_db)
        .field("cfo_hz", &channel_spec::cfo_hz)
        .field("clock_ppm", &channel_spec::clock_ppm)
        .field("seed", &channel_spec::seed)
        .field("backoff_db", &channel_spec::backoff_db)
        .field("rapp_smoothness", &channel_spec::rapp_smoothness)
        .field("linewidth_hz", &channel_spec::linewidth_hz)
        .field("iq_gain_db", &channel_spec::iq_gain_db)
        .field("iq_phase_deg", &channel_spec::iq_phase_deg)
        .field("dc_db", &channel_spec::dc_db)
        .field("adc_bits", &channel_spec::adc_bits)
        .field("interferers", &channel_spec::interferers)
        .field("dip_db", &channel_spec::dip_db)
        .field("bounce_gain", &channel_spec::bounce_gain)
        .field("bounce_s", &channel_spec::bounce_s)
        .field("notch_hz", &channel_spec::notch_hz)
        .field("notch_speed_hz", &channel_spec::notch_speed_hz)
        .field("dip_hz", &channel_spec::dip_hz)
        .field("dip_share", &channel_spec::dip_share);
    record<burst_extent>(module, "burst_extent", "Where a burst lay.")
        .field("start", &burst_extent::start)
        .field("samples", &burst_extent::samples);
    record<interferer>(module, "interferer", "Something that the conditioner has removed.")
        .field("kind", &interferer::kind)
        .field("frequency_hz", &interferer::frequency_hz)
        .field("width_hz", &interferer::width_hz)
        .field("level_db", &interferer::level_db)
        .field("time_share", &interferer::time_share)
        .field("active", &interferer::active)
        .field("antenna", &interferer::antenna);
    record<source_stats>(module, "source_stats", "A best-source selector's counters for an input.")
        .field("blocks", &source_stats::blocks)
        .field("bytes_skipped", &source_stats::bytes_skipped)
        .field("bits_chosen", &source_stats::bits_chosen)
        .field("alignments", &source_stats::alignments)
        .field("unsettled", &source_stats::unsettled);
    record<signal_gap>(module, "signal_gap", "A stretch of signal time that gave no data.")
        .field("start_s", &signal_gap::start_s)
        .field("duration_s", &signal_gap::duration_s)
        .field("cause", &signal_gap::cause)
        .field("time_s", &signal_gap::time_s);
    record<frame_stats>(module, "frame_stats", "The counters of a block that finds PCM frames.")
        .field("found", &frame_stats::found)
        .field("lost", &frame_stats::lost)
        .field("damaged", &frame_stats::damaged)
        .field("other_spacing", &frame_stats::other_spacing)
        .field("inverted", &frame_stats::inverted)
        .field("gap_count", &frame_stats::gap_count)
        .field("gap_s", &frame_stats::gap_s);
    record<link_stats>(module, "link_stats", "A receiver's counters.")
        .field("locked", &link_stats::locked)
        .field("inverted", &link_stats::inverted)
        .field("overflows", &link_stats::overflows)
        .field("pattern_bits", &link_stats::pattern_bits)
        .field("pattern_bit_errors", &link_stats::pattern_bit_errors)
        .field("frames_ok", &link_stats::frames_ok)
        .field("frames_lost", &link_stats::frames_lost)
        .field("frames_before_lock", &link_stats::frames_before_lock)
        .field("frames_shed", &link_stats::frames_shed)
        .field("bytes", &link_stats::bytes)
        .field("bits", &link_stats::bits)
        .field("h", &link_stats::h)
        .field("samples", &link_stats::samples)
        .field("acquisitions", &link_stats::acquisitions)
        .field("unknown_coding", &link_stats::unknown_coding)
        .field("unknown_version", &link_stats::unknown_version)
        .field("coding_id", &link_stats::coding_id)
        .field("snr_db", &link_stats::snr_db)
        .field("cfo_hz", &link_stats::cfo_hz)
        .field("clock_ppm", &link_stats::clock_ppm)
        .field("iterations", &link_stats::iterations)
        .field("latest_snr_db", &link_stats::latest_snr_db)
        .field("latest_cfo_hz", &link_stats::latest_cfo_hz)
        .field("samples_shed", &link_stats::samples_shed)
        .field("interferers", &link_stats::interferers)
        .field("air_format", &link_stats::air_format)
        .field("interleave_s", &link_stats::interleave_s)
        .field("idle_segments", &link_stats::idle_segments)
        .field("recommended_profile", &link_stats::recommended_profile)
        .field("measured_bit_rate", &link_stats::measured_bit_rate)
        .field("equalizing", &link_stats::equalizing)
        .field("channel_db", &link_stats::channel_db)
        .field("channel_span_hz", &link_stats::channel_span_hz)
        .field("unfit_s", &link_stats::unfit_s)
        .field("other_signals_hz", &link_stats::other_signals_hz)
        .field("blanked_share", &link_stats::blanked_share)
        .field("excised_share", &link_stats::excised_share)
        .field("retunes", &link_stats::retunes)
        .field("signal_s", &link_stats::signal_s)
        .field("time_s", &link_stats::time_s)
        .field("gap_count", &link_stats::gap_count)
        .field("gap_s", &link_stats::gap_s)
        .field("gaps", &link_stats::gaps);
}

} // namespace gr::aerocpm

PYBIND11_MODULE(aerocpm_python, module)
{
    py::module_::import("gnuradio.gr"); // registers the blocks' base classes
    module.attr("version") = AEROCPM_VERSION;
    gr::aerocpm::bind_specs(module);
    gr::aerocpm::bind_blocks(module);
    py::module_ core = module.def_submodule("core");
    gr::aerocpm::bind_core(core);
    gr::aerocpm::bind_receivers(core);
}
