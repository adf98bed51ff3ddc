// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/layered_decoder.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/layered_decoder.cc"
#include <hwy/foreach_target.h>

#include "dsp/float_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

//! ln(1 + exp(-x)) for x from 0 to 15, both in fixed point. Beyond 15 the value rounds to zero.
alignas(16) constexpr std::array<std::uint8_t, 16> jacobian{ 4, 4, 3, 3, 2, 2, 2, 2,
                                                             1, 1, 1, 1, 1, 1, 1, 0 };

template <typename D>
HWY_INLINE hn::Vec<D> correction(D d, hn::Vec<D> x)
{
    const auto index = hn::Min(x, hn::Set(d, 15));
#if HWY_TARGET == HWY_SCALAR
    return hn::Set(d, jacobian[hn::GetLane(index)]);
#else
    return hn::TableLookupBytes(hn::LoadDup128(d, jacobian.data()), index);
#endif
}

//! The magnitude of the LLR of the XOR of two bits, from the magnitudes of their LLRs.
template <typename D>
HWY_INLINE hn::Vec<D> box_plus(D d, hn::Vec<D> a, hn::Vec<D> b)
{
    const auto low = hn::Min(a, b);
    return hn::SaturatedSub(hn::Add(low, correction(d, hn::SaturatedAdd(a, b))),
                            correction(d, hn::Sub(hn::Max(a, b), low)));
}

template <std::size_t Degree, typename D>
HWY_INLINE void update_layer(D d,
                             const layered_schedule::edge* edges,
                             std::size_t size,
                             std::int8_t* memory,
                             std::int8_t* messages)
{
    const hn::RebindToUnsigned<D> u;
    // The stores below cannot alias a local copy of the edges.
    std::array<layered_schedule::edge, Degree> edge;
    std::copy_n(edges, Degree, edge.begin());
    for (std::size_t i = 0; i < size; i += hn::Lanes(d), messages += Degree * hn::Lanes(d)) {
        vector_array_of<D, Degree> priors;
        auto signs = hn::Zero(d);
        auto least = hn::Set(u, INT8_MAX);
        auto others = least;
#pragma GCC unroll 18
        for (std::size_t e = 0; e < Degree; ++e) {
            priors[e] = hn::SaturatedSub(
                hn::LoadU(d, memory + edge[e].from + ((i + edge[e].rotation) & (size - 1))),
                hn::LoadU(d, messages + e * hn::Lanes(d)));
            signs = hn::Xor(signs, priors[e]);
            const auto magnitude = hn::BitCast(u, hn::Abs(priors[e]));
            const auto larger = hn::Max(least, magnitude);
            least = hn::Min(least, magnitude);
            if (e > 0)
                others = e == 1 ? hn::Min(others, larger) : box_plus(u, others, larger);
        }
        const auto all = box_plus(u, others, least);
#pragma GCC unroll 18
        for (std::size_t e = 0; e < Degree; ++e) {
            const auto is_least = hn::Eq(hn::BitCast(u, hn::Abs(priors[e])), least);
            const auto magnitude = hn::BitCast(d, hn::IfThenElse(is_least, others, all));
            const auto negative = hn::Lt(hn::Xor(signs, priors[e]), hn::Zero(d));
            const auto posterior = hn::SaturatedAdd(
                priors[e], hn::IfThenElse(negative, hn::Neg(magnitude), magnitude));
            hn::StoreU(posterior, d, memory + edge[e].to + i);
            // The message is stored as it took effect after saturation, since it is subtracted
            // again later.
            hn::StoreU(hn::Sub(posterior, priors[e]), d, messages + e * hn::Lanes(d));
        }
    }
    for (const layered_schedule::edge& each : edge)
        hn::StoreU(hn::LoadU(d, memory + each.to), d, memory + each.to + size);
}

template <typename D>
HWY_INLINE bool
checks_hold(D d, const layered_schedule& schedule, int parity, const std::int8_t* memory)
{
    const layered_schedule::edge* edges = schedule.edges[parity].data();
    for (const std::size_t degree : schedule.degrees) {
        auto failed = hn::Zero(d);
        for (std::size_t i = 0; i < schedule.size; i += hn::Lanes(d)) {
            auto signs = hn::Zero(d);
            for (std::size_t e = 0; e < degree; ++e)
                signs =
                    hn::Xor(signs,
                            hn::LoadU(d,
                                      memory + edges[e].settled +
                                          ((i + edges[e].settled_rotation) & (schedule.size - 1))));
            failed = hn::Or(failed, signs);
        }
        if (!hn::AllFalse(d, hn::Lt(failed, hn::Zero(d))))
            return false;
        edges += degree;
    }
    return true;
}

template <std::size_t MostLanes>
bool iterate(const layered_schedule& schedule,
             int parity,
             std::int8_t* memory,
             std::int8_t* messages)
{
    constexpr hn::CappedTag<std::int8_t, MostLanes> d;
    const layered_schedule::edge* edges = schedule.edges[parity].data();
    for (const std::size_t degree : schedule.degrees) {
        if (degree == 3)
            update_layer<3>(d, edges, schedule.size, memory, messages);
        else if (degree == 6)
            update_layer<6>(d, edges, schedule.size, memory, messages);
        else if (degree == 10)
            update_layer<10>(d, edges, schedule.size, memory, messages);
        else
            update_layer<18>(d, edges, schedule.size, memory, messages);
        edges += degree;
        messages += degree * schedule.size;
    }
    return checks_hold(d, schedule, parity, memory);
}

void quantise_llrs(span<const float> llrs, std::int8_t* out)
{
    // Channel LLRs get half the range, so that a check can always overrule the channel.
    const auto most = hn::Set(whole, 63);
    const hn::Rebind<std::int8_t, decltype(whole)> narrow;
    for (std::size_t i = 0; i < llrs.size(); i += lanes) {
        const auto x = hn::Mul(hn::LoadU(whole, &llrs[i]), hn::Set(whole, -layered_decoder::unit));
        const auto sane = hn::Clamp(hn::IfThenElseZero(hn::Eq(x, x), x), hn::Neg(most), most);
        hn::StoreU(hn::DemoteTo(narrow, hn::NearestInt(sane)), narrow, out + i);
    }
}

layered_decoder::kernel layered_kernel(std::size_t size)
{
    return { quantise_llrs, size < 64 ? iterate<32> : iterate<64> };
}

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "util/instruction_set.h"

namespace gr::aerocpm {
namespace {

constexpr std::size_t widest_vector = 64;

//! Layers with one punctured bit come first: only they give information in the first iteration.
constexpr std::array<std::size_t, 12> layer_order{ 8, 9, 10, 11, 4, 5, 6, 7, 0, 1, 2, 3 };

} // namespace

layered_decoder::layered_decoder(const ar4ja_matrix& matrix, const std::string& instruction_set)
    : d_kernel(for_instruction_set(AEROCPM_TARGETS(layered_kernel), instruction_set)(matrix.size)),
      d_schedule{ matrix.size, {}, {} },
      d_columns(matrix.columns),
      d_stride(matrix.size + widest_vector),
      d_memory(2 * matrix.columns * d_stride),
      d_posteriors(matrix.coded_bits)
{
    for (const std::size_t layer : layer_order) {
        d_schedule.degrees.push_back(matrix.layers[layer].size());
        for (const auto& [index, shift] : matrix.layers[layer])
            d_columns[index] = { d_columns[index].degree + 1, shift };
    }
    const auto place = [this](std::size_t index, std::size_t updates) {
        return static_cast<std::uint32_t>((2 * index + updates % 2) * d_stride);
    };
    std::vector<column> done = d_columns;
    for (column& each : done)
        each.degree = 0;
    for (std::size_t parity = 0; parity < 2; ++parity)
        for (const std::size_t layer : layer_order)
            for (const auto& [index, shift] : matrix.layers[layer]) {
                column& now = done[index];
                d_schedule.edges[parity].push_back(
                    { place(index, now.degree),
                      place(index, now.degree + 1),
                      static_cast<std::uint32_t>(matrix.size + shift - now.shift),
                      place(index, (parity + 1) * d_columns[index].degree),
                      static_cast<std::uint32_t>(matrix.size + shift - d_columns[index].shift) });
                now = { now.degree + 1, shift };
            }
    d_messages.resize(d_schedule.edges[0].size() * matrix.size);
}

std::int8_t* layered_decoder::buffer(std::size_t index, int iterations)
{
    return &d_memory[(2 * index + iterations * d_columns[index].degree % 2) * d_stride];
}

layered_decoder::outcome layered_decoder::decode(span<const float> llrs, int most_iterations)
{
    const std::size_t size = d_schedule.size;
    const std::size_t sent = d_posteriors.size() / size;
    d_kernel.quantise(llrs.first(d_posteriors.size()), d_posteriors.data());
    for (std::size_t c = 0; c < sent; ++c) {
        const std::int8_t* const natural = &d_posteriors[c * size];
        std::rotate_copy(natural, natural + d_columns[c].shift, natural + size, buffer(c, 0));
        std::copy_n(buffer(c, 0), std::min(size, widest_vector), buffer(c, 0) + size);
    }
    std::fill(buffer(sent, 0), d_memory.data() + d_memory.size(), 0);
    std::fill(d_messages.begin(), d_messages.end(), 0);

    outcome result{ false, 0 };
    while (!result.valid && result.iterations < most_iterations)
        result.valid = d_kernel.iterate(
            d_schedule, result.iterations++ % 2, d_memory.data(), d_messages.data());

    for (std::size_t c = 0; c < sent; ++c) {
        const std::int8_t* const rotated = buffer(c, result.iterations);
        std::rotate_copy(
            rotated, rotated + size - d_columns[c].shift, rotated + size, &d_posteriors[c * size]);
    }
    // All-zero LLRs, as from silence, would satisfy every check.
    std::uint16_t unknown = 0;
    for (const std::int8_t llr : d_posteriors)
        unknown += llr == 0 ? 1 : 0;
    result.valid = result.valid && unknown < size / 4;
    return result;
}

} // namespace gr::aerocpm
#endif
