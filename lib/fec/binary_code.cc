// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/binary_code.h"

#include "fec/interleaver.h"
#include "fec/lte.h"
#include "util/check.h"

#include <numeric>

namespace gr::aerocpm {
namespace {

//! The outputs of a recursive code.
constexpr std::size_t parity = 0, systematic = 1;

convolutional_code outer_code_of(const code_spec& spec)
{
    const std::size_t bits = spec.kind == "turbo"
                                 ? qpp_permutation(spec.info_bits).size()
                                 : in_range("info_bits", spec.info_bits, 64, 65536);
    if (spec.kind == "none")
        return { bits, { 1 }, false };
    if (spec.kind == "convolutional") {
        if (spec.rate != 0)
            refuse("rate is ", spec.rate, "; a convolutional code takes puncturing instead");
        return { bits, spec.generators, false };
    }
    if (spec.kind != "recursive" && spec.kind != "sccc" && spec.kind != "turbo")
        refuse("the code is '",
               spec.kind,
               "'; it must be convolutional, recursive, sccc, turbo or none");
    if (!spec.puncturing.empty())
        refuse(
            "puncturing is for convolutional codes; give the ", spec.kind, " code a rate instead");
    return { bits,
             spec.kind == "turbo" ? std::vector{ lte_forward, lte_feedback } : spec.generators,
             true };
}

/* Marks `kept` of `count` parity bits, evenly spread. A recursive code's parity repeats after a
 * lone input, so gaps that are multiples of that period could miss all of its ones. */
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

//! How many of its `optional` bits a code sends beside the `certain` ones, to have the rate.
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

} // namespace

binary_code::binary_code(const code_spec& spec) : d_outer(outer_code_of(spec))
{
    if (spec.kind == "sccc")
        concatenate_serially(spec);
    else if (spec.kind == "turbo")
        concatenate_in_parallel(spec);
    else if (spec.kind == "recursive")
        match_rate(spec.rate);
    else
        puncture(spec.kind == "none" ? std::vector<std::string>() : spec.puncturing);
    d_outputs.resize(d_outer.steps() * d_outer.generators() + (d_inner ? 2 * d_inner->steps() : 0));
    d_between.resize(d_inner_inputs.size());
}

binary_code::output binary_code::outer_output(std::size_t step, std::size_t generator) const
{
    return { static_cast<std::int32_t>(generator * d_outer.steps() + step),
             static_cast<std::int32_t>(step * d_outer.generators() + generator) };
}

binary_code::output binary_code::inner_output(std::size_t step, std::size_t generator) const
{
    const std::size_t steps = d_inner_inputs.size() + d_outer.steps() - info_bits();
    return { static_cast<std::int32_t>(2 * d_outer.steps() + generator * steps + step),
             static_cast<std::int32_t>(2 * step + generator) };
}

void binary_code::puncture(const std::vector<std::string>& rows)
{
    if (!rows.empty() && rows.size() != d_outer.generators())
        refuse("puncturing has ",
               rows.size(),
               " rows; it must have one for each of the ",
               d_outer.generators(),
               " generators");
    for (const std::string& row : rows)
        if (row.empty() || row.size() != rows[0].size() ||
            row.find_first_not_of("01") != std::string::npos)
            refuse("a row of puncturing is '",
                   row,
                   "'; rows must be equally long and hold only 0 and 1");
    for (std::size_t t = 0; t < info_bits(); ++t)
        for (std::size_t g = 0; g < d_outer.generators(); ++g)
            if (rows.empty() || rows[g][t % rows[g].size()] == '1')
                d_sent.push_back(outer_output(t, g));
    if (coded_bits() < info_bits())
        refuse("puncturing leaves ",
               coded_bits(),
               " bits; it must leave at least the ",
               info_bits(),
               " information bits");
}

void binary_code::match_rate(double rate)
{
    const std::size_t steps = d_outer.steps();
    const auto kept = spread_evenly(
        optional_bits_at(rate, 0.5, info_bits(), steps, steps), steps, d_outer.period());
    for (std::size_t t = 0; t < steps; ++t) {
        d_sent.push_back(outer_output(t, systematic));
        if (kept[t])
            d_sent.push_back(outer_output(t, parity));
    }
}

/* The inner code's systematic bits are the outer code's bits. Those of them that are parity are
 * punctured too, as in CCSDS 131.2-B, or high rates would leave the inner code nothing. */
void binary_code::concatenate_serially(const code_spec& spec)
{
    const std::size_t outer_steps = d_outer.steps();
    const std::size_t tail = outer_steps - info_bits();
    const std::size_t outer_parity = outer_steps / 2;
    const std::size_t inputs = outer_steps + outer_parity;
    const std::size_t steps = d_inner.emplace(inputs, spec.generators, true).steps();

    const std::size_t spare =
        optional_bits_at(spec.rate, 0.333, info_bits(), outer_steps + tail, outer_parity + steps);
    const double wanted =
        in_range("inner_share", spec.inner_share, 0.1, 1) * static_cast<double>(spare);
    const std::size_t inner_count =
        std::clamp<std::size_t>(std::lround(wanted), spare - std::min(spare, outer_parity), steps);
    const auto inner_kept = spread_evenly(inner_count, steps, d_outer.period());
    const auto outer_kept = spread_evenly(spare - inner_count, outer_parity, d_outer.period());

    std::vector<std::pair<output, bool>> outer_word; // and whether each bit is sent
    for (std::size_t t = 0; t < outer_steps; ++t) {
        outer_word.emplace_back(outer_output(t, systematic), true);
        if (t % 2 == 1)
            outer_word.emplace_back(outer_output(t, parity), outer_kept[t / 2]);
    }
    const auto order = s_random_permutation(static_cast<int>(inputs), -1, spec.interleaver_seed);
    for (const std::int32_t i : order)
        d_inner_inputs.push_back(outer_word[i].first);
    for (std::size_t t = 0; t < steps; ++t) {
        if (t >= inputs || outer_word[order[t]].second)
            d_sent.push_back(inner_output(t, systematic));
        if (inner_kept[t])
            d_sent.push_back(inner_output(t, parity));
    }
}

void binary_code::concatenate_in_parallel(const code_spec& spec)
{
    d_parallel = true;
    d_inner = d_outer;
    const std::vector<std::int32_t> order = qpp_permutation(spec.info_bits);
    std::vector<std::size_t> inner_step(order.size());
    for (std::size_t t = 0; t < order.size(); ++t) {
        d_inner_inputs.push_back(outer_output(order[t], systematic));
        inner_step[order[t]] = t;
    }
    const auto observed_by_outer = [&](std::size_t step, std::size_t generator) {
        output made = outer_output(step, generator);
        made.place += static_cast<std::int32_t>(2 * d_inner->steps());
        return made;
    };
    // The inner decoder runs first, so it is the one that is told the systematic bits.
    for (std::size_t t = 0; t < info_bits(); ++t)
        d_sent.insert(d_sent.end(),
                      { inner_output(inner_step[t], systematic),
                        observed_by_outer(t, parity),
                        inner_output(t, parity) });
    for (const bool inner : { false, true })
        for (std::size_t t = info_bits(); t < d_outer.steps(); ++t)
            for (const std::size_t generator : { systematic, parity })
                d_sent.push_back(inner ? inner_output(t, generator)
                                       : observed_by_outer(t, generator));
    if (spec.rate != 0) {
        interleave(lte_rate_matching_order(spec.info_bits));
        d_sent.resize(optional_bits_at(spec.rate, 0.333, info_bits(), 0, d_sent.size()));
    }
}

void binary_code::interleave(const std::vector<std::int32_t>& permutation)
{
    const std::vector<output> before = d_sent;
    for (std::size_t i = 0; i < before.size(); ++i)
        d_sent[i] = before[permutation[i]];
}

void binary_code::encode(span<const std::uint8_t> info, std::uint8_t* coded)
{
    std::uint8_t* const outputs = d_outputs.data();
    const auto gather = [outputs](const std::vector<output>& chosen, std::uint8_t* out) {
#pragma GCC unroll 8
        for (const output& each : chosen)
            *out++ = outputs[each.source];
    };
    d_outer.encode(info.data(), outputs);
    if (d_inner) {
        gather(d_inner_inputs, d_between.data());
        d_inner->encode(d_between.data(), outputs + inner_output(0, 0).source);
    }
    gather(d_sent, coded);
}

stage binary_code::outer_stage(const std::vector<output>& exchanged) const
{
    std::vector<std::int32_t> rows(d_outer.steps() * d_outer.generators(), -1);
    for (std::size_t i = 0; i < exchanged.size(); ++i)
        rows[exchanged[i].place] = static_cast<std::int32_t>(i);
    return { d_outer.machine(), d_outer.steps(), d_outer.ends(), rows };
}

concatenation binary_code::graph() const
{
    if (!d_inner) // a trellis of one state hands the LLRs on
        return graph_behind(convolutional_code(0, { 1 }, false).observed_machine(), coded_bits());
    stage inner = stage::in_order(
        d_inner->observed_machine(), d_inner->steps(), d_inner->ends(), d_between.size());
    if (!d_parallel)
        return { inner, outer_stage(d_inner_inputs), info_bits() };
    const stage outer = inner;
    for (std::size_t t = 0; t < info_bits(); ++t)
        inner.rows[t] = d_inner_inputs[t].place / 2;
    return { inner, outer, info_bits() };
}

concatenation binary_code::graph_behind(trellis modulator, std::size_t steps) const
{
    return { stage::in_order(std::move(modulator), steps, boundary::from_zero, coded_bits()),
             outer_stage(d_sent),
             info_bits() };
}

span<const float> binary_code::arrange(span<const float> llrs, std::vector<float>& scratch) const
{
    if (!d_inner)
        return llrs;
    scratch.resize((d_parallel ? 4 : 2) * d_inner->steps()); // the punctured places stay zero
    float* const places = scratch.data();
    const float* llr = llrs.data();
#pragma GCC unroll 8
    for (const output& each : d_sent)
        places[each.place] = *llr++;
    return scratch;
}

std::vector<std::int32_t> binary_code::signature() const
{
    std::vector<std::int32_t> numbers = outer_stage(d_inner ? d_inner_inputs : d_sent).rows;
    if (d_inner)
        for (const output& each : d_sent)
            numbers.push_back(each.place);
    return numbers;
}

} // namespace gr::aerocpm
