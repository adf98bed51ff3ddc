// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/aerocpm/frame_counter.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/aerocpm/subband.h>

#include <boost/preprocessor/seq/for_each.hpp>
#include <boost/preprocessor/stringize.hpp>
#include <boost/preprocessor/variadic/to_seq.hpp>

// FIELDS(type, a, b) expands to .field("a", &type::a).field("b", &type::b).
#define FIELD(unused, type, name) .field(BOOST_PP_STRINGIZE(name), &type::name)
#define FIELDS(type, ...) BOOST_PP_SEQ_FOR_EACH(FIELD, type, BOOST_PP_VARIADIC_TO_SEQ(__VA_ARGS__))

namespace py = pybind11;

namespace gr::aerocpm {
namespace {

//! A value type that Python builds from keywords, and can copy, compare, print and pickle.
template <typename Spec, typename... Base>
class record
{
public:
    record(py::module_& module, const char* name, const char* doc) : d_class(module, name, doc)
    {
        d_class.attr("_fields") = py::list();
        if constexpr (sizeof...(Base) > 0)
            d_class.attr("_fields").attr("extend")(py::type::of<Base...>().attr("_fields"));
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

    py::class_<Spec, Base...> d_class;
};

} // namespace

void bind_specs(py::module_& module)
{
    // clang-format off
    record<cpm_spec>(module, "cpm_spec", "A continuous phase modulation; PCM/FM by default.")
        FIELDS(cpm_spec, order, h_numerators, h_denominator, pulse, pulse_length, bt, pulse_taps,
               samples_per_symbol, mapping, h_minus_numerators);
    record<code_spec>(module, "code_spec", "A binary code and its interleaver.")
        FIELDS(code_spec, kind, info_bits, generators, puncturing, rate, inner_share,
               interleaver_spread, interleaver_seed, tail_symbols, subcode_rates, subcode_shares);
    record<decoder_spec>(module, "decoder_spec", "Choices that concern the receiver alone.")
        FIELDS(decoder_spec, iterations, max_log, turbo_equalizer, matched_filters, detector,
               depth, detected_length);
    record<coding_spec>(module, "coding_spec", "A modulation, a code and a decoder.")
        FIELDS(coding_spec, cpm, code, decoder, modulation);
    record<link_spec>(module, "link_spec", "Everything that a transmitter or receiver is told.")
        FIELDS(link_spec, coding, carrier, subcarriers, sigma, sample_rate, prefix_s, oversampling,
               conditioner, interleave_s, users, user);
    record<unframed_spec>(module, "unframed_spec", "A stream of bits as CPM, bare or coded.")
        FIELDS(unframed_spec, cpm, code, decoder, sample_rate, bit_rate, h_tolerance, randomise,
               invert, conditioner, equalizer, fm_audio, search, line_code, ccsds_randomise,
               continuous);
    record<subcarrier_spec>(module, "subcarrier_spec", "Which subcarriers of a band one user has.")
        FIELDS(subcarrier_spec, symbols, fft_size, allocation, users, user);
    record<ce_spec>(module, "ce_spec", "A block of CE-OFDM or CE-SC-FDMA.")
        FIELDS(ce_spec, symbols, fft_size, sigma, spread);
    record<interferer_spec>(
        module, "interferer_spec", "Another transmitter, as the receiver hears it.")
        FIELDS(interferer_spec, kind, level_db, frequency_hz, width_hz, sweep_hz_s, on_s, period_s,
               start_s, stop_s, sender, has_own_paths);
    record<subband>(module, "subband", "A part of a band, as a channelizer cuts it out.")
        FIELDS(subband, offset_hz, sample_rate, low_hz, high_hz, cancels_image);
    record<channel_spec>(
        module, "channel_spec", "A radio channel with its amplifier and front end.")
        FIELDS(channel_spec, model, sample_rate, carrier_hz, signal_power, snr_db, cfo_hz,
               clock_ppm, seed, backoff_db, rapp_smoothness, linewidth_hz, iq_gain_db,
               iq_phase_deg, dc_db, adc_bits, interferers, dip_db, bounce_gain, bounce_s, notch_hz,
               notch_speed_hz, dip_hz, dip_share);
    record<burst_extent>(module, "burst_extent", "Where a burst lay.")
        FIELDS(burst_extent, start, samples);
    record<interferer>(module, "interferer", "Something that the conditioner has removed.")
        FIELDS(interferer, kind, frequency_hz, width_hz, level_db, time_share, active, antenna);
    record<source_stats>(module, "source_stats", "A best-source selector's counters for an input.")
        FIELDS(source_stats, blocks, bytes_skipped, bits_chosen, alignments, unsettled);
    record<signal_gap>(module, "signal_gap", "A stretch of signal time that gave no data.")
        FIELDS(signal_gap, start_s, duration_s, cause, time_s);
    record<frame_stats>(module, "frame_stats", "The counters of a block that finds PCM frames.")
        FIELDS(frame_stats, found, lost, damaged, other_spacing, inverted, gap_count, gap_s);
    record<link_stats>(module, "link_stats", "The counters that every receiver has.")
        FIELDS(link_stats, samples, signal_s, time_s, overflows, retunes, interferers,
               blanked_share, excised_share, locked, inverted, acquisitions, snr_db, cfo_hz,
               clock_ppm, iterations, latest_snr_db, latest_cfo_hz, bytes, frames_ok, frames_lost,
               frames_before_lock, frames_shed, unknown_coding, unknown_version, pattern_bits,
               pattern_bit_errors, gaps, gap_count, gap_s, delivered_s, decoded_s);
    record<framed_stats, link_stats>(module, "framed_stats", "A framed receiver's counters.")
        FIELDS(framed_stats, coding_id, air_format, interleave_s, idle_segments,
               recommended_profile);
    record<serial_stats, link_stats>(module, "serial_stats", "An unframed receiver's counters.")
        FIELDS(serial_stats, bits, samples_shed, h, measured_bit_rate, equalizing, channel_db,
               channel_span_hz, unfit_s, other_signals_hz);
    // clang-format on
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
