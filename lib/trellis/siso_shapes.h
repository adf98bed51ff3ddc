// SPDX-License-Identifier: GPL-3.0-or-later
//
// A shape describes a trellis to the SISO kernel. The built-in shapes are known at compile time and
// unroll into straight-line code; table_shape reads the same tables at run time.
//
// Only siso_kernel.cc includes this file, once for each instruction set, so it has no guard.
#include "trellis/siso_kernel.h"
#include "util/span.h"

#include <hwy/highway.h>

#include <algorithm>

// The unrolling only pays if every call is inlined, far beyond the compiler's usual limits.
#undef INLINED
#define INLINED HWY_ATTR __attribute__((always_inline))

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE::shapes {

namespace hn = hwy::HWY_NAMESPACE;

// Metrics add modulo 2^16. They are unsigned because the averaging instruction needs that.
constexpr hn::ScalableTag<std::uint16_t> du;
constexpr hn::ScalableTag<std::int16_t> di;
using metric = hn::Vec<decltype(du)>;
constexpr std::size_t lanes = hn::MaxLanes(du);

// This is a C array because, on NEON, std::array's constructor is compiled for the wrong target.
template <std::size_t N>
using vectors = metric[N]; // NOLINT(modernize-avoid-c-arrays)

template <int N>
using constant = std::integral_constant<int, N>;

//! The pragma unrolls late, so it compiles in half the time that a fold expression does.
template <int N, typename F>
HWY_INLINE void repeat(constant<N> /*count*/, const F& body)
{
// Unrolling would only cost build time with the sanitizer, or without vector instructions.
#if defined(__SANITIZE_ADDRESS__) || HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128
#pragma GCC unroll 1
#else
#pragma GCC unroll 256
#endif
    for (int i = 0; i < N; ++i)
        body(i);
}

template <typename F>
HWY_INLINE void repeat(int count, const F& body)
{
    for (int i = 0; i < count; ++i)
        body(i);
}

HWY_INLINE metric load(const std::int16_t* rows, std::size_t row)
{
    return hn::BitCast(du, hn::LoadU(di, rows + row * lanes));
}

HWY_INLINE metric times(metric x, std::int16_t q15)
{
    return hn::BitCast(du, hn::MulFixedPoint15(hn::BitCast(di, x), hn::Set(di, q15)));
}

HWY_INLINE metric times_doubled(metric x, std::uint32_t q15_twice)
{
#if HWY_TARGET == HWY_SCALAR
    return times(x, static_cast<std::int16_t>(q15_twice));
#else
    const auto factor = hn::Set(hn::ScalableTag<std::uint32_t>(), q15_twice);
    return hn::BitCast(du, hn::MulFixedPoint15(hn::BitCast(di, x), hn::BitCast(di, factor)));
#endif
}

struct shape_defaults {
    static constexpr bool is_cpm = false, is_observed_code = false;
    static constexpr bool antipodal = false;
    static constexpr bool max_log = false, scaled_max_log = false;
    //! True if all the edges into a state have the same soft bits.
    static constexpr bool label_in_state = false;
    static constexpr int normalise_every = 4;
    //! Returns the i-th state to update, in an order that keeps few metrics in registers at once.
    static constexpr int visit(int i) { return i; }
};

template <typename Shape>
struct max_log_shape : Shape {
    using Shape::Shape;
    static constexpr bool max_log = true;
};

template <int States, int SoftBits, const auto& Edges>
struct fixed_shape : shape_defaults {
    static constexpr std::size_t capacity = Edges.size();
    static constexpr edge_layout<capacity> tables{ Edges, States };
    static constexpr constant<States> states{};
    static constexpr constant<capacity> edges{};
    static constexpr constant<edges / States> fan{};
    static constexpr constant<__builtin_ctz(fan)> input_bits{};
    static constexpr constant<SoftBits> soft_bits{};
    static constexpr constant<tables.groups> groups{};
    static constexpr constant<edges / tables.groups> group_size{};

    fixed_shape(const siso_call& /*call*/, std::size_t /*step*/) {}
    static constexpr const edge_layout<capacity>& layout() { return tables; }
    //! Offsets in a fixed shape count vectors, and a point's offset is the number of its edge.
    static constexpr edge_terms outgoing(std::uint32_t e)
    {
        return { static_cast<std::uint32_t>(tables.to[e]),
                 static_cast<std::uint32_t>(tables.group[e]),
                 e };
    }
    static constexpr edge_terms incoming(int i)
    {
        const edge_terms edge = outgoing(tables.incoming[i]);
        return { edge.point / fan, edge.prior, edge.point };
    }
    static constexpr std::pair<int, int> grouped(int i)
    {
        return { tables.grouped[i] / fan, tables.grouped[i] };
    }
    static HWY_INLINE metric at(const metric* terms, std::size_t place) { return terms[place]; }
    static HWY_INLINE metric at(const std::uint16_t* rows, std::size_t place)
    {
        return hn::LoadU(du, rows + place * lanes);
    }

    static HWY_INLINE void
    observe(const siso_call& /*call*/, std::size_t /*step*/, metric* /*points*/)
    {
    }
    static HWY_INLINE metric add_point(metric x, const metric* /*points*/, std::size_t /*edge*/)
    {
        return x;
    }

    static bool fits(const trellis& machine)
    {
        const auto& theirs = machine.sections[0].edges;
        return machine.sections.size() == 1 && machine.soft_bits == SoftBits &&
               machine.states == States &&
               std::equal(theirs.begin(), theirs.end(), Edges.begin(), Edges.end());
    }
};

template <bool Recursive, bool Observed, int Memory, int... Generators>
inline constexpr auto
    code_edges = shift_register_edges<Recursive, Observed, Memory, Generators...>();

template <bool Recursive, int Memory, int... Generators>
struct code_shape : fixed_shape<(1 << Memory),
                                sizeof...(Generators),
                                code_edges<Recursive, false, Memory, Generators...>> {
    using base = typename code_shape::fixed_shape;
    using base::base;
    static bool fits(const trellis& machine)
    {
        return machine.dimensions == 0 && base::fits(machine);
    }
};

//! A recursive code that observes the LLRs of its outputs. The last output is systematic.
template <int Memory, int... Generators>
struct observed_code_shape
    : fixed_shape<(1 << Memory), 1, code_edges<true, true, Memory, Generators...>> {
    using base = typename observed_code_shape::fixed_shape;
    using base::base;
    static constexpr bool is_observed_code = true;
    static constexpr int outputs = sizeof...(Generators);

    static HWY_INLINE void observe(const siso_call& call, std::size_t step, metric* points)
    {
        points[0] = hn::Zero(du);
        points[1] = load(call.observations, outputs * step);
        if constexpr (outputs == 2)
            points[2] = load(call.observations, 2 * step + 1);
    }

    //! The soft bit is the systematic one, so its prior joins its observation, once for all edges.
    static HWY_INLINE void add_prior(metric prior, metric* points)
    {
        points[outputs] = hn::Add(points[outputs], prior);
        if constexpr (outputs == 2)
            points[3] = hn::Add(points[1], points[2]);
    }

    static HWY_INLINE metric add_point(metric x, const metric* points, std::size_t edge)
    {
        return base::tables.point[edge] == 0 ? x : hn::Add(x, points[base::tables.point[edge]]);
    }

    static bool fits(const trellis& machine)
    {
        return base::fits(machine) &&
               machine.sections[0].points == (outputs == 1
                                                  ? std::vector<float>{ 0, 1 }
                                                  : std::vector<float>{ 0, 0, 1, 0, 0, 1, 1, 1 });
    }
};

using lte_shape = observed_code_shape<3, 015, 013>;

//! Scaled max-log (Vogt and Finger 2000, "Improving the max-log-MAP turbo decoder"). Max-log
//! overstates its extrinsic LLRs, the small ones most. Reducing each by a third, but by no more
//! than a typical observation, wins back most of the loss at any input scale.
struct scaled_lte_shape : max_log_shape<lte_shape> {
    using max_log_shape::max_log_shape;
    static constexpr bool scaled_max_log = true;
    static constexpr std::int16_t damping = 10'900; //!< One third, in Q15.
};

inline constexpr auto pcm_fm = pcm_fm_edges();

//! By the symmetries of 20-PSK, eight products give all twenty correlations.
struct pcm_fm_shape : fixed_shape<10, 1, pcm_fm> {
    using fixed_shape::fixed_shape;
    static constexpr bool is_cpm = true;

    //! A one leads from state p to p + 7. In that order, each metric is updated in its register.
    static constexpr int visit(int i) { return 7 * i % 10; }

    //! The two halves of a group have opposite points. An edge and its opposite are never both
    //! likely, so their maximum can replace the Jacobian logarithm.
    static constexpr bool antipodal = true;

    static HWY_INLINE void observe(const siso_call& call, std::size_t step, metric* points)
    {
        constexpr std::array<std::int16_t, 5> cosine{ 0, 31164, 26510, 19261, 10126 };
        const metric re = load(call.observations, 2 * step);
        const metric im = load(call.observations, 2 * step + 1);
        points[0] = re;
        points[5] = im;
        repeat(constant<4>(), [&](int i) INLINED {
            const metric x = times(re, cosine[i + 1]);
            const metric y = times(im, cosine[4 - i]);
            points[i + 1] = hn::Add(y, x);
            points[9 - i] = hn::Sub(y, x);
        });
    }

    static HWY_INLINE metric add_point(metric x, const metric* points, std::size_t edge)
    {
        const int angle = pcm_fm_angle(static_cast<int>(edge));
        return angle < 10 ? hn::Add(x, points[angle]) : hn::Sub(x, points[angle - 10]);
    }

    static bool fits(const trellis& machine)
    {
        if (machine.dimensions != 2 || !fixed_shape::fits(machine))
            return false;
        const auto& points = machine.sections[0].points;
        for (std::size_t e = 0; e < pcm_fm.size(); ++e)
            if (std::abs(cfloat(points[2 * e], points[2 * e + 1]) -
                         phasor(pcm_fm_angle(static_cast<int>(e)) / 20.0)) > 1e-4F)
                return false;
        return true;
    }
};

template <int Numerator, int Phases, int History, bool Gray>
inline constexpr auto quaternary = quaternary_edges<Numerator, Phases, History, Gray>();

/*! Quaternary CPM with h = Numerator / Phases and any pulse. The correlations of one phase state
 * give the others' by rotation.
 *
 * Behind a filter bank half of those are enough, because opposite symbols have mirrored points.
 */
template <int Numerator, int Phases, int History, bool Gray, int Dimensions>
struct quaternary_shape
    : fixed_shape<(Phases << (2 * History)), 2, quaternary<Numerator, Phases, History, Gray>> {
    static_assert(Phases == 2 || Phases == 4 || Phases == 5);
    using base = typename quaternary_shape::fixed_shape;
    using base::base;
    //! The edges of one phase state, which differ in their word of symbols.
    static constexpr std::size_t words = base::capacity / Phases;
    static constexpr bool mirrors = Dimensions > 2;
    static constexpr bool is_cpm = true, antipodal = Phases == 4;
    static constexpr bool label_in_state = History > 0;
    static constexpr int normalise_every = 2;

    //! Returns the k-th state whose edges are in a group. Such states differ only in their phase.
    static constexpr int state_in_group(int group, int k)
    {
        static_assert(History == 1);
        return base::tables.to[base::tables.grouped[group * base::group_size]] % 4 + 4 * k;
    }

    static constexpr std::size_t mirrored(std::size_t word)
    {
        return word ^ (words - (Gray ? 2 : 1));
    }

    //! Writes a word's correlation in each phase, except those that are another's negative.
    static HWY_INLINE void rotate(metric re, metric im, metric* points)
    {
        points[0] = re;
        if constexpr (Phases == 4)
            points[words] = im;
        if constexpr (Phases == 5)
            repeat(constant<2>(), [&](std::size_t i) INLINED {
                const metric x = times(re, i == 0 ? 10126 : -26510); // The cosine, in Q15.
                const metric y = times(im, i == 0 ? 31164 : 19261);
                points[(1 + i) * words] = hn::Add(x, y);
                points[(4 - i) * words] = hn::Sub(x, y);
            });
    }

    static HWY_INLINE void observe(const siso_call& call, std::size_t step, metric* points)
    {
        const std::uint32_t* const x = call.sections[0].doubled.data();
        repeat(constant<words / (mirrors ? 2 : 1)>(), [&](std::size_t word) INLINED {
            const auto dot = [&](std::size_t seen, std::size_t part) INLINED {
                metric sum = hn::Zero(du);
                repeat(constant<Dimensions / 2>(), [&](std::size_t pair) INLINED {
                    const metric y = load(call.observations, step * Dimensions + 2 * pair + seen);
                    sum = hn::Add(sum, times_doubled(y, x[word * Dimensions + 2 * pair + part]));
                });
                return sum;
            };
            const metric re_cosine = dot(0, 0);
            const metric re_sine = dot(0, 1);
            const metric im_cosine = dot(1, 0);
            const metric im_sine = dot(1, 1);
            rotate(hn::Add(re_cosine, im_sine), hn::Sub(im_cosine, re_sine), points + word);
            if constexpr (mirrors)
                rotate(hn::Sub(re_cosine, im_sine),
                       hn::Add(im_cosine, re_sine),
                       points + mirrored(word));
        });
    }

    static HWY_INLINE metric add_point(metric x, const metric* points, std::size_t edge)
    {
        // A mirrored word's point is the conjugate point, one phase state further on.
        const std::size_t word = edge % words;
        const std::size_t phase = (edge / words + (mirrors && word >= words / 2 ? 1 : 0)) % Phases;
        return Phases % 2 == 0 && phase >= Phases / 2
                   ? hn::Sub(x, points[(phase - Phases / 2) * words + word])
                   : hn::Add(x, points[phase * words + word]);
    }

    static bool fits(const trellis& machine)
    {
        if (machine.dimensions != Dimensions || !base::fits(machine))
            return false;
        const auto* points = reinterpret_cast<const cfloat*>(machine.sections[0].points.data());
        const cfloat turn = phasor(1.0 / Phases);
        constexpr std::size_t each = Dimensions / 2;
        for (std::size_t i = 0; i < (Phases - 1) * words * each; ++i)
            if (std::abs(points[i + words * each] - turn * points[i]) > 1e-3F)
                return false;
        for (std::size_t i = 0; mirrors && i < words * each; ++i)
            if (std::abs(points[mirrored(i / each) * each + i % each] -
                         turn * std::conj(points[i])) > 1e-3F)
                return false;
        return true;
    }
};

//! Returns the offset that moves the best state metric to metric_centre, for siso_call::floored.
template <typename Count, typename F>
HWY_INLINE metric floored_offset(Count states, const F& metric_of)
{
    metric best = hn::Zero(du);
    repeat(states, [&](int s) INLINED { best = hn::Max(best, metric_of(s)); });
    return hn::Sub(best, hn::Set(du, metric_centre));
}

HWY_INLINE metric floored(metric x) { return hn::Max(x, hn::Set(du, metric_floor)); }

//! The shape of any trellis with `InputBits` input bits a step, read from tables at run time.
template <int InputBits>
struct table_shape : shape_defaults {
    static constexpr std::size_t capacity = trellis::max_edges;
    //! Normalising at every step costs little here, and leaves the branch metrics the most range.
    static constexpr int normalise_every = 1;
    static constexpr constant<InputBits> input_bits{};
    static constexpr constant<(1 << InputBits)> fan{};
    const kernel_section& section;
    const edge_terms *arriving, *leaving;
    const std::pair<std::uint32_t, std::uint32_t>* members;
    int states, edges, soft_bits, groups, group_size;

    table_shape(const siso_call& call, std::size_t step)
        : section(call.sections[call.machine->sections.size() == 1
                                    ? 0
                                    : step % call.machine->sections.size()]),
          arriving(section.incoming.data()),
          leaving(section.outgoing.data()),
          members(section.grouped.data()),
          states(call.machine->states),
          edges(states * fan),
          soft_bits(call.machine->soft_bits),
          groups(section.layout.groups),
          group_size(edges / groups)
    {
    }

    const edge_layout<capacity>& layout() const { return section.layout; }
    //! Offsets in a table shape count bytes, which saves a third of the instructions in addressing.
    const edge_terms& incoming(int i) const { return arriving[i]; }
    const edge_terms& outgoing(int e) const { return leaving[e]; }
    const auto& grouped(int i) const { return members[i]; }
    static HWY_INLINE metric at(const metric* terms, std::size_t place)
    {
        return *reinterpret_cast<const metric*>(reinterpret_cast<const char*>(terms) + place);
    }
    static HWY_INLINE metric at(const std::uint16_t* rows, std::size_t place)
    {
        return hn::LoadU(
            du,
            reinterpret_cast<const std::uint16_t*>(reinterpret_cast<const char*>(rows) + place));
    }

    HWY_INLINE void observe(const siso_call& call, std::size_t step, metric* points) const
    {
        const auto correlate = [&](auto dimensions) INLINED {
            vectors<trellis::max_dimensions> seen;
            repeat(dimensions, [&](int d) INLINED {
                seen[d] = load(call.observations, step * dimensions + d);
            });
            points[0] = hn::Zero(du);
            const std::uint32_t* const end = section.distinct.data() + section.distinct.size();
            for (const std::uint32_t* x = section.distinct.data(); x != end; x += dimensions) {
                metric sum = hn::Zero(du);
                repeat(dimensions,
                       [&](int d) INLINED { sum = hn::Add(sum, times_doubled(seen[d], x[d])); });
                *points++ = sum;
                *points++ = hn::Sub(hn::Zero(du), sum);
            }
        };
        const int dimensions = call.machine->dimensions;
        if (dimensions == 2)
            correlate(constant<2>());
        else if (dimensions == 4)
            correlate(constant<4>());
        else if (dimensions == 6)
            correlate(constant<6>());
        else
            correlate(dimensions);
    }

    static HWY_INLINE metric add_point(metric x, const metric* points, std::size_t place)
    {
        return hn::Add(x, at(points, place));
    }

    static bool fits(const trellis& machine) { return machine.input_bits == InputBits; }
};

} // namespace gr::aerocpm::HWY_NAMESPACE::shapes
HWY_AFTER_NAMESPACE();
