// SPDX-License-Identifier: GPL-3.0-or-later
//
// Binds the receivers and their parts without a scheduler, for the analyses and the tests.
#include "arrays.h"

#include "channelizer/band_splitter.h"
#include "framed/format/user_band.h"
#include "framed/rx/framed_signal.h"
#include "framed/rx/receiver.h"
#include "serial/bit_receiver.h"
#include "serial/unframed_signal.h"

namespace py = pybind11;
using namespace py::literals;

namespace gr::aerocpm {
namespace {

template <typename Receiver>
void push(Receiver& self, const std::vector<array<cfloat>>& antennas)
{
    std::vector<const cfloat*> inputs;
    std::size_t count = SIZE_MAX;
    for (const auto& antenna : antennas) {
        inputs.push_back(antenna.data());
        count = std::min(count, view(antenna).size());
    }
    const py::gil_scoped_release release;
    self.push(inputs, count);
}

py::bytes collect(receiver& self)
{
    std::vector<std::uint8_t> bytes;
    for (const received_packet& packet : self.collect())
        bytes.insert(bytes.end(), packet.bytes.begin(), packet.bytes.end());
    return to_bytes(bytes);
}

py::list collect_whole_packets(receiver& self)
{
    py::list packets;
    for (const received_packet& packet : self.collect())
        if (packet.whole)
            packets.append(to_bytes(packet.bytes));
    return packets;
}

auto collect_llrs(bit_receiver& self)
{
    return compute([&] {
        std::vector<float> llrs;
        for (const bit_run& run : self.collect())
            llrs.insert(llrs.end(), run.llrs.begin(), run.llrs.end());
        return llrs;
    });
}

template <typename Spec>
py::tuple condition(const Spec& link, const array<cfloat>& input)
{
    link_stats stats;
    const auto output = compute([&] {
        signal_conditioner conditioner(wanted_signal_of(link), 1, link.sample_rate);
        sample_history history(1, 0);
        const cfloat* const first = input.data();
        history.follow(conditioner.condition({ view(input).size(), std::array{ first } }, 0));
        history.follow(conditioner.finish());
        conditioner.report().write_into(stats);
        const span<const cfloat> all = history.view(0, 0, history.end());
        return std::vector<cfloat>(all.begin(), all.end());
    });
    return py::make_tuple(output, stats);
}

//! Returns the width in Hz that holds nearly all of a link's power.
template <typename Spec>
double bandwidth(const Spec& link)
{
    return wanted_signal_of(link).bandwidth * link.sample_rate;
}

py::list
channelize(const array<cfloat>& input, double sample_rate, const std::vector<subband>& subbands)
{
    array_channelizer bank(sample_rate, subbands, 1);
    {
        const py::gil_scoped_release release;
        const cfloat* const first = input.data();
        bank.push({ &first, 1 }, view(input).size());
        bank.finish();
    }
    py::list outputs;
    for (std::vector<cfloat>& each : bank.outputs)
        outputs.append(compute([&] { return std::move(each); }));
    return outputs;
}

} // namespace

void bind_receivers(py::module_& m)
{
    m.def("condition", &condition<link_spec>);
    m.def("condition", &condition<unframed_spec>);
    m.def("channelize", &channelize, "samples"_a, "sample_rate"_a, "subbands"_a);
    m.def("bandwidth", &bandwidth<link_spec>);
    m.def("bandwidth", &bandwidth<unframed_spec>);
    m.def("user_subband", &user_subband);

    py::class_<rung>(m, "rung").def(py::init<std::string, std::uint32_t, double>());
    py::class_<receiver>(m, "receiver")
        .def(py::init([](const link_spec& link,
                         int antennas,
                         int threads,
                         bool live,
                         const std::vector<coding_spec>& others) {
                 return std::make_unique<receiver>(
                     link, receiver_options{ others, antennas, make_executor(threads), live });
             }),
             "link"_a,
             "antennas"_a = 1,
             "threads"_a = 1,
             "live"_a = false,
             "other_codings"_a = std::vector<coding_spec>())
        .def("set_ladder", &receiver::set_ladder)
        .def("push", &push<receiver>)
        .def("finish", &receiver::finish, without_gil())
        .def("collect", &collect)
        .def("collect_packets", &collect_whole_packets)
        .def("stats", &receiver::stats)
        .def("stage_seconds", &receiver::stage_seconds);

    py::class_<bit_receiver>(m, "bit_receiver")
        .def(py::init([](const unframed_spec& link, int threads, bool live, int antennas) {
                 return std::make_unique<bit_receiver>(
                     link, make_executor(threads), live, antennas);
             }),
             "link"_a,
             "threads"_a = 0,
             "live"_a = false,
             "antennas"_a = 1)
        .def("push_antennas", &push<bit_receiver>)
        .def("pause", &bit_receiver::pause, without_gil())
        .def("push",
             [](bit_receiver& self, const array<cfloat>& samples) {
                 const py::gil_scoped_release release;
                 self.push(view(samples));
             })
        .def("finish", &bit_receiver::finish, without_gil())
        .def("collect", &collect_llrs)
        .def("stats", &bit_receiver::stats);
}

} // namespace gr::aerocpm
