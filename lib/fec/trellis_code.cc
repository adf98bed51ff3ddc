// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/trellis_code.h"

#include "util/check.h"

#include <cmath>

namespace gr::aerocpm {

trellis_code::trellis_code(convolutional_code outer)
    : binary_code(outer.info_bits()),
      d_outer(std::move(outer))
{
    d_mother.resize(d_outer.steps() * d_outer.generators());
}

void trellis_code::encode_mother(const std::uint8_t* info)
{
    d_outer.encode(info, d_mother.data());
}

binary_code::identity trellis_code::identify_as(const std::string& name) const
{
    identity made{ name, d_outer.polynomials() };
    for (const std::int32_t row : outer_rows(d_sent))
        made.numbers.push_back(row);
    return made;
}

binary_code::code_bit trellis_code::outer_bit(std::size_t step, std::size_t generator) const
{
    return { static_cast<std::int32_t>(generator * d_outer.steps() + step),
             static_cast<std::int32_t>(step * d_outer.generators() + generator) };
}

std::vector<std::int32_t> trellis_code::outer_rows(const std::vector<code_bit>& exchanged) const
{
    std::vector<std::int32_t> rows(d_outer.steps() * d_outer.generators(), -1);
    for (std::size_t i = 0; i < exchanged.size(); ++i)
        rows[exchanged[i].place] = static_cast<std::int32_t>(i);
    return rows;
}

std::unique_ptr<soft_stage> trellis_code::outer_stage(const std::vector<code_bit>& exchanged,
                                                      const siso_options& options) const
{
    return std::make_unique<trellis_stage>(
        d_outer.machine(), d_outer.steps(), d_outer.ends(), outer_rows(exchanged), options);
}

std::unique_ptr<decoder_core> trellis_code::make_core_with(const trellis& modulator,
                                                           std::size_t steps,
                                                           const siso_options& options) const
{
    return make_lane_core(
        in_series(
            trellis_stage::in_order(modulator, steps, boundary::from_zero, coded_bits(), options),
            outer_stage(d_sent, options)),
        info_bits(),
        options.instruction_set);
}

soft_stages trellis_code::make_stages(const siso_options& options) const
{
    // A trellis of one state brings the channel's LLRs into the shared rows unchanged. The outer
    // stage's rows undo the puncturing and interleaving.
    const trellis channel = convolutional_code(0, { 1 }, false).observed_machine();
    return in_series(
        trellis_stage::in_order(channel, coded_bits(), boundary::from_zero, coded_bits(), options),
        outer_stage(d_sent, options));
}

void trellis_code::check_decodable() const { siso::check_size(d_outer.machine(), d_outer.steps()); }

concatenated_code::concatenated_code(const convolutional_code& outer, convolutional_code inner)
    : trellis_code(outer),
      d_inner(std::move(inner)),
      d_interleaved(d_inner.info_bits())
{
    d_mother.resize(2 * (d_outer.steps() + d_inner.steps()));
}

void concatenated_code::encode_mother(const std::uint8_t* info)
{
    trellis_code::encode_mother(info);
    gather(d_inner_inputs, d_interleaved.data());
    d_inner.encode(d_interleaved.data(), &d_mother[inner_bit(0, 0).source]);
}

binary_code::code_bit concatenated_code::inner_bit(std::size_t step, std::size_t generator) const
{
    return { static_cast<std::int32_t>(2 * d_outer.steps() + generator * d_inner.steps() + step),
             static_cast<std::int32_t>(2 * step + generator) };
}

binary_code::identity concatenated_code::with_structure(identity made) const
{
    for (const std::int32_t row : outer_rows(d_inner_inputs))
        made.numbers.push_back(row);
    for (const code_bit& each : d_sent)
        made.numbers.push_back(each.place);
    return made;
}

void concatenated_code::check_decodable() const
{
    siso::check_size(d_inner.observed_machine(), d_inner.steps());
    trellis_code::check_decodable();
}

std::size_t checked_info_bits(const code_spec& spec)
{
    return in_range("info_bits", spec.info_bits, 64, 65536);
}

convolutional_code recursive_constituent(const code_spec& spec,
                                         std::size_t info_bits,
                                         const std::vector<int>& generators)
{
    if (!spec.puncturing.empty())
        refuse(
            "puncturing is for convolutional codes; give the ", spec.kind, " code a rate instead");
    return { info_bits, generators, true };
}

std::vector<bool> spread_evenly(std::size_t kept, std::size_t count, std::size_t period)
{
    std::vector<bool> marks(count);
    for (std::size_t i = 0, last = 0; i < kept; ++i) {
        const std::size_t place = (2 * i + 1) * count / (2 * kept);
        last = i > 0 && period > 1 && (place - last) % period == 0 ? place - 1 : place;
        marks[last] = true;
    }
    return marks;
}

std::size_t optional_bits_at(double rate,
                             double least_rate,
                             std::size_t info_bits,
                             std::size_t certain,
                             std::size_t optional)
{
    if (rate == 0)
        return optional;
    const double total = static_cast<double>(info_bits) / in_range("rate", rate, least_rate, 0.98);
    return std::clamp<std::size_t>(std::lround(total), certain, certain + optional) - certain;
}

} // namespace gr::aerocpm
