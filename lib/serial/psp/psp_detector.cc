// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/psp_detector.h"

#include <algorithm>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "serial/psp/psp_detector.cc"
#include <hwy/foreach_target.h>

#include "dsp/float_lanes.h"
#include "dsp/split_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

constexpr std::size_t row = psp_detector::lanes;
constexpr auto d = narrow;
static_assert(row == 8, "The narrow vectors must divide a row.");

HWY_INLINE vec load(const float* rows, std::size_t i) { return hn::LoadU(d, rows + i * row); }
HWY_INLINE void store(vec x, float* rows, std::size_t i) { hn::StoreU(x, d, rows + i * row); }

/* A group is the M states that share their M predecessors. Each state picks its survivor in rounds
 * of two paths, first between those whose oldest symbols lie M / 2 levels apart. An early first
 * round comes before the step's samples are added, so it serves the whole group.
 *
 * Each choice keeps a row with the first path's lead. This is their number for a group.
 */
constexpr std::size_t choice_rows(std::size_t order, bool is_early)
{
    return is_early ? order / 2 + order * (order / 2 - 1) : order * (order - 1);
}

struct path {
    // See split for why it has constructors.
    HWY_INLINE path() {} // NOLINT(modernize-use-equals-default)
    HWY_INLINE path(vec its_metric, split its_carrier) : metric(its_metric), carrier(its_carrier) {}

    vec metric;
    split carrier;
};

HWY_INLINE path better_of(const path& first, const path& second, float* leads, std::size_t i)
{
    const vec lead = hn::Sub(first.metric, second.metric);
    store(lead, leads, i);
    return { hn::Max(first.metric, second.metric),
             { hn::IfNegativeThenElse(lead, second.carrier.re, first.carrier.re),
               hn::IfNegativeThenElse(lead, second.carrier.im, first.carrier.im) } };
}

//! Halves the `Count` paths, in place, until `Left` remain. Returns where the next leads go.
template <std::size_t Count, std::size_t Left>
HWY_INLINE float* choose(path* paths, float* leads)
{
    if constexpr (Count == Left) {
        return leads;
    } else {
        for (std::size_t k = 0; k < Count / 2; ++k)
            paths[k] = better_of(paths[k], paths[k + Count / 2], leads, k);
        return choose<Count / 2, Left>(paths, leads + Count / 2 * row);
    }
}

//! Undoes choose(): from the best metrics through the paths that were left, finds those through all
//! its paths. Returns where the next leads are.
template <std::size_t Count, std::size_t Left>
HWY_INLINE const float* unchoose(vec* through, const float* leads)
{
    if constexpr (Count == Left) {
        return leads;
    } else {
        const float* const end = unchoose<Count / 2, Left>(through, leads + Count / 2 * row);
        for (std::size_t k = 0; k < Count / 2; ++k) {
            through[k] = hn::Add(through[k], hn::Min(load(leads, k), hn::Zero(d)));
            through[k + Count / 2] = hn::Sub(through[k], load(leads, k));
        }
        return end;
    }
}

/* A path has three rows: its metric, and the two parts of its carrier estimate R. With C the
 * correlation of a step's samples with the branch's wave, the metric gains
 * Re(C conj R) - samples |R|^2 / 2. R then moves towards C / samples.
 *
 * R is held in a unit that changes from step to step, and C is multiplied by that unit. The metric
 * stays the same, and the unit is chosen so that the update needs only one product.
 */
struct carrier_loop {
    float unit, kept;

    //! Returns the next step's unit.
    float prepare(float gain, std::size_t samples)
    {
        const float next = gain / static_cast<float>(samples) / unit;
        kept = (1 - gain) * unit / next;
        return next;
    }
};

//! The trellis's compile-time constants. The model gives those that are 0.
template <bool Early,
          std::size_t Order,
          std::size_t Samples = 0,
          std::size_t States = 0,
          std::size_t Classes = 0,
          bool QuarterTurns = false>
struct psp_shape {
    static constexpr std::size_t order = Order, fixed_samples = Samples;
    static constexpr bool quarter_turns = QuarterTurns;
    //! The number of paths that take a step's samples into each state.
    static constexpr std::size_t contenders = Early ? Order / 2 : Order;
    static constexpr std::size_t group_leads = choice_rows(Order, Early) * row;

    const psp_trellis& model;

    std::size_t samples() const { return Samples > 0 ? Samples : model.samples; }
    std::size_t states() const { return States > 0 ? States : model.states; }
    std::size_t classes() const { return Classes > 0 ? Classes : model.classes; }
    bool fits() const
    {
        return model.order == order && model.samples == samples() && model.states == states() &&
               model.classes == classes() &&
               (!quarter_turns || std::abs(model.phase_steps[0] - cfloat(0, -1)) < 1e-6F);
    }

    //! Returns the index of a group's predecessor with this oldest symbol. `class_shift` is the
    //! step's; see psp_trellis::class_shift().
    std::size_t predecessor(std::size_t class_shift,
                            std::size_t its_class,
                            std::size_t group,
                            std::size_t label) const
    {
        const std::size_t before = (its_class - class_shift * label) & (classes() - 1);
        return before * states() + label * (states() / order) + group;
    }
};

template <typename Shape>
class forward_step
{
    static constexpr std::size_t order = Shape::order, contenders = Shape::contenders;

public:
    Shape shape;
    std::size_t step;
    carrier_loop loop;
    const float* __restrict paths;
    float* __restrict next;
    float* __restrict leads;

    // Negating all symbols maps state s to the last state less s, and conjugates the wave. So the
    // groups of states are taken in pairs from both ends, and share their products.
    HWY_INLINE void run(const float* input) const
    {
        const psp_trellis& model = shape.model;
        const std::size_t samples = shape.samples();
        const std::size_t states = shape.states();
        const std::size_t first = (step & (model.cycle - 1)) * states;
        const std::size_t class_shift = model.class_shift(step);
        splits<std::max<std::size_t>(Shape::fixed_samples, 1)> held;
        const auto scaled = [&](std::size_t i) HWY_ATTR {
            return split{ hn::Mul(load(input, 2 * i), hn::Set(d, loop.unit)),
                          hn::Mul(load(input, 2 * i + 1), hn::Set(d, loop.unit)) };
        };
        for (std::size_t i = 0; i < Shape::fixed_samples; ++i)
            held[i] = scaled(i);
        const cfloat* wave = &model.waves[first * samples];
        const cfloat* const phase_steps = &model.phase_steps[first];
#pragma GCC unroll 4
        for (std::size_t state = 0; 2 * state < states; state += order) {
            splits<order> own;
            splits<order> mirrored;
#pragma GCC unroll 4
            for (std::size_t label = 0; label < order; ++label) {
                split along{ hn::Zero(d), hn::Zero(d) };
                split across = along;
                for (std::size_t i = 0; i < samples; ++i, ++wave) {
                    const split x = Shape::fixed_samples > 0 ? held[i] : scaled(i);
                    const vec cosine = hn::Set(d, wave->real());
                    const vec sine = hn::Set(d, wave->imag());
                    along = { hn::MulAdd(x.re, cosine, along.re),
                              hn::MulAdd(x.im, cosine, along.im) };
                    across = { hn::MulAdd(x.im, sine, across.re),
                               hn::MulAdd(x.re, sine, across.im) };
                }
                own[label] = { hn::Add(along.re, across.re), hn::Sub(along.im, across.im) };
                mirrored[order - 1 - label] = { hn::Sub(along.re, across.re),
                                                hn::Add(along.im, across.im) };
            }
            select<false>(class_shift, state / order, own, phase_steps[state]);
            select<true>(
                class_shift, (states - state) / order - 1, mirrored, std::conj(phase_steps[state]));
        }
    }

private:
    //! Add, compare and select for a group's states, in every class.
    template <bool OldestIsPositive>
    HWY_INLINE void
    select(std::size_t class_shift, std::size_t group, const split* seen, cfloat phase_step) const
    {
        const vec half_energy =
            hn::Set(d, 0.5F * static_cast<float>(shape.samples()) * loop.unit * loop.unit);
        const vec kept = hn::Set(d, loop.kept);
        for (std::size_t its_class = 0; its_class < shape.classes(); ++its_class) {
            const std::size_t first = its_class * shape.states() + group * order;
            float* own_leads = leads + first / order * Shape::group_leads;
            path earlier[order]; // NOLINT(modernize-avoid-c-arrays): see vector_array_of
            for (std::size_t k = 0; k < order; ++k) {
                const std::size_t from = 3 * shape.predecessor(class_shift, its_class, group, k);
                earlier[k] = { load(paths, from),
                               { load(paths, from + 1), load(paths, from + 2) } };
            }
            own_leads = choose<order, contenders>(earlier, own_leads);
            for (std::size_t k = 0; k < contenders; ++k) {
                const auto& [re, im] = earlier[k].carrier;
                earlier[k].metric = hn::NegMulAdd(
                    hn::MulAdd(re, re, hn::Mul(im, im)), half_energy, earlier[k].metric);
            }
#pragma GCC unroll 4
            for (std::size_t label = 0; label < order; ++label) {
                const split c = seen[label];
                path extended[contenders]; // NOLINT(modernize-avoid-c-arrays)
                for (std::size_t k = 0; k < contenders; ++k) {
                    const auto& [metric, r] = earlier[k];
                    extended[k] = { hn::MulAdd(c.im, r.im, hn::MulAdd(c.re, r.re, metric)), r };
                }
                own_leads = choose<contenders, 1>(extended, own_leads);
                const auto& [metric, r] = extended[0];
                const split carrier = turned<OldestIsPositive>(
                    { hn::MulAdd(r.re, kept, c.re), hn::MulAdd(r.im, kept, c.im) }, phase_step);
                store(metric, next, 3 * (first + label));
                store(carrier.re, next, 3 * (first + label) + 1);
                store(carrier.im, next, 3 * (first + label) + 2);
            }
        }
    }

    template <bool Forwards>
    static HWY_INLINE split turned(split r, cfloat phase_step)
    {
        if constexpr (Shape::quarter_turns)
            return Forwards ? split{ hn::Neg(r.im), r.re } : split{ r.im, hn::Neg(r.re) };
        const vec cosine = hn::Set(d, phase_step.real());
        const vec sine = hn::Set(d, phase_step.imag());
        return { hn::NegMulAdd(r.im, sine, hn::Mul(r.re, cosine)),
                 hn::MulAdd(r.im, cosine, hn::Mul(r.re, sine)) };
    }
};

// Two paths that parted before the carrier was known can be the same path in different classes, and
// then crowd out real competitors. Where two paths expect the same carrier, the worse is penalised.
HWY_INLINE void penalise_duplicates(const psp_trellis& model, float unit, float* paths)
{
    // The carriers count as the same within 10 degrees, half of what separates true classes.
    constexpr float same_carrier = 0.03F;
    // The penalty, in units of the carrier's power, is more than any error event costs.
    constexpr float penalty_weight = 8;
    for (std::size_t a = 0; a < model.classes * model.states; ++a)
        for (std::size_t b = a + model.states; b < model.classes * model.states;
             b += model.states) {
            const vec re = load(paths, 3 * a + 1);
            const vec im = load(paths, 3 * a + 2);
            const vec x = hn::Sub(load(paths, 3 * b + 1), re);
            const vec y = hn::Sub(load(paths, 3 * b + 2), im);
            const vec power = hn::MulAdd(re, re, hn::Mul(im, im));
            const auto same =
                hn::Lt(hn::MulAdd(x, x, hn::Mul(y, y)), hn::Mul(power, hn::Set(d, same_carrier)));
            const vec penalty =
                hn::IfThenElseZero(same, hn::Mul(power, hn::Set(d, penalty_weight * unit * unit)));
            const auto second_wins = hn::Gt(load(paths, 3 * b), load(paths, 3 * a));
            store(hn::Sub(load(paths, 3 * a), hn::IfThenElseZero(second_wins, penalty)),
                  paths,
                  3 * a);
            store(hn::Sub(load(paths, 3 * b), hn::IfThenZeroElse(second_wins, penalty)),
                  paths,
                  3 * b);
        }
}

//! The backward recursion: from the best metric through each state, finds the step's LLRs and the
//! best metric through each state of the step before.
template <typename Shape>
HWY_INLINE void backward_step(Shape shape,
                              std::size_t step,
                              const float* __restrict leads,
                              const float* __restrict through,
                              float* __restrict before,
                              float* __restrict llrs)
{
    constexpr std::size_t order = Shape::order, contenders = Shape::contenders;
    const std::size_t groups = shape.states() / order;
    const std::size_t class_shift = shape.model.class_shift(step);
    vector_array_of<decltype(d), order> by_label;
    for (vec& each : by_label)
        each = hn::Set(d, std::numeric_limits<float>::lowest());
    for (std::size_t its_class = 0; its_class < shape.classes(); ++its_class)
#pragma GCC unroll 8
        for (std::size_t group = 0; group < groups; ++group) {
            const float* own_leads = leads + (order - contenders) * row;
            vector_array_of<decltype(d), order> best;
#pragma GCC unroll 4
            for (std::size_t label = 0; label < order; ++label, through += row) {
                by_label[label] = hn::Max(by_label[label], load(through, 0));
                vector_array_of<decltype(d), contenders> by_way;
                by_way[0] = load(through, 0);
                own_leads = unchoose<contenders, 1>(by_way, own_leads);
                for (std::size_t k = 0; k < contenders; ++k)
                    best[k] = label == 0 ? by_way[k] : hn::Max(best[k], by_way[k]);
            }
            unchoose<order, contenders>(best, leads);
            for (std::size_t k = 0; k < order; ++k)
                store(best[k], before, shape.predecessor(class_shift, its_class, group, k));
            leads += Shape::group_leads;
        }
    if constexpr (order == 2) {
        store(hn::Sub(by_label[1], by_label[0]), llrs, 0);
    } else {
        store(
            hn::Sub(hn::Max(by_label[2], by_label[3]), hn::Max(by_label[0], by_label[1])), llrs, 0);
        store(
            hn::Sub(hn::Max(by_label[1], by_label[3]), hn::Max(by_label[0], by_label[2])), llrs, 1);
    }
}

// The carrier loop's gain while it starts. M = 4 needs a plain mean, 1 / (step + 1). But SOQPSK's
// first paths can settle 90 degrees off, and a mean would take 100 symbols to forget that.
template <std::size_t Order>
HWY_INLINE float settling_gain(std::size_t step)
{
    constexpr float forgetting = Order == 2 ? 3 : 1;
    return forgetting / (static_cast<float>(step) + forgetting);
}

//! Returns false, and does nothing, unless the model has this shape.
template <typename Shape>
bool detect_with(const psp_call& call)
{
    constexpr std::size_t order = Shape::order;
    const psp_trellis& model = *call.model;
    const Shape shape{ model };
    if (!shape.fits())
        return false;
    const std::size_t states = shape.classes() * shape.states();
    // Metrics are normalised and duplicates penalised at this interval; less gains nothing.
    constexpr std::size_t upkeep_steps = 16;
    const std::size_t step_leads = call.llrs != nullptr ? states / order * Shape::group_leads : 0;
    for (std::size_t lane = 0; lane < row; lane += hn::Lanes(d)) {
        float* paths = call.paths + lane;
        float* next = paths + 3 * states * row;
        for (std::size_t i = 0; i < 3 * states; ++i)
            store(hn::Zero(d), paths, i);
        vec score = hn::Zero(d);
        carrier_loop loop{ 1, 0 };
        for (std::size_t t = 0; t < call.steps; ++t, std::swap(paths, next)) {
            if (t % upkeep_steps == 0) {
                if (model.classes > 1)
                    penalise_duplicates(model, loop.unit, paths);
                const vec offset = load(paths, 0);
                score = hn::Add(score, offset);
                for (std::size_t s = 0; s < states; ++s)
                    store(hn::Sub(load(paths, 3 * s), offset), paths, 3 * s);
            }
            const float unit =
                loop.prepare(std::max(call.gain, settling_gain<order>(t)), model.samples);
            forward_step<Shape>{ shape, t, loop, paths, next, call.leads + t * step_leads + lane }
                .run(call.input + t * 2 * model.samples * row + lane);
            loop.unit = unit;
        }
        vec best = load(paths, 0);
        for (std::size_t s = 0; s < states; ++s) {
            best = hn::Max(best, load(paths, 3 * s));
            store(load(paths, 3 * s), paths, s);
        }
        store(hn::Add(score, best), call.scores + lane, 0);
        for (std::size_t t = call.steps; call.llrs != nullptr && t-- > 0; std::swap(paths, next))
            backward_step(shape,
                          t,
                          call.leads + t * step_leads + lane,
                          paths,
                          next,
                          call.llrs + t * model.bits * row + lane);
    }
    return true;
}

//! The first shapes are those of SOQPSK-TG, PCM/FM and ARTM CPM. Other shapes never choose early.
void detect(const psp_call& call)
{
    const auto first_of = [&](auto early) HWY_ATTR {
        return detect_with<psp_shape<early, 2, 2, 16, 1, true>>(call) ||
               detect_with<psp_shape<early, 2, 2, 16, 1>>(call) ||
               detect_with<psp_shape<early, 4, 2, 16, 4>>(call);
    };
    (void)((call.is_strong ? first_of(std::true_type()) : first_of(std::false_type())) ||
           detect_with<psp_shape<false, 2, 2>>(call) || detect_with<psp_shape<false, 4, 2>>(call) ||
           detect_with<psp_shape<false, 2>>(call) || detect_with<psp_shape<false, 4>>(call));
}

//! Transposes a column for each lane into rows. `count` must be a multiple of `row`.
void to_rows(const float* const* columns, std::size_t count, float* rows)
{
    for (std::size_t lane = 0; lane < row; lane += narrow_lanes)
        for (std::size_t i = 0; i < count; i += narrow_lanes)
            transpose_square([&](std::size_t k)
                                 HWY_ATTR { return hn::LoadU(d, columns[lane + k] + i); },
                             [&](std::size_t k, vec x) HWY_ATTR { store(x, rows + lane, i + k); });
}

//! Transposes rows into consecutive columns.
void to_columns(const float* rows, std::size_t count, float* columns)
{
    for (std::size_t lane = 0; lane < row; lane += narrow_lanes)
        for (std::size_t i = 0; i < count; i += narrow_lanes)
            transpose_square([&](std::size_t k) HWY_ATTR { return load(rows + lane, i + k); },
                             [&](std::size_t k, vec x)
                                 HWY_ATTR { hn::StoreU(x, d, columns + (lane + k) * count + i); });
}

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::aerocpm {

HWY_EXPORT(detect);
HWY_EXPORT(to_rows);
HWY_EXPORT(to_columns);

void psp_detector::resize(std::size_t steps)
{
    const auto grow = [](volk::vector<float>& rows, std::size_t count) {
        rows.resize(std::max(rows.size(), count * lanes));
    };
    d_steps = steps;
    grow(d_input, steps * 2 * model.samples);
    grow(d_paths, 6 * model.classes * model.states);
    d_column = ceil_div(steps * model.bits, lanes) * lanes;
    grow(d_llr_rows, d_column);
    grow(d_llrs, d_column);
}

void psp_detector::load(const std::array<const cfloat*, lanes>& samples)
{
    std::array<const float*, lanes> columns{};
    for (std::size_t lane = 0; lane < lanes; ++lane)
        columns[lane] = reinterpret_cast<const float*>(samples[lane]);
    HWY_DYNAMIC_DISPATCH(to_rows)(columns.data(), d_steps * 2 * model.samples, d_input.data());
}

void psp_detector::run(float gain, bool soft)
{
    // The leads take most of the memory, so a thread's detectors share them to stay in the cache.
    thread_local volk::vector<float> leads;
    leads.resize(std::max(leads.size(),
                          d_steps * model.classes * model.states / model.order *
                              HWY_STATIC_DISPATCH(choice_rows)(model.order, false) * lanes));
    const psp_call call{ &model,         d_steps,
                         gain,           is_strong,
                         d_input.data(), d_paths.data(),
                         leads.data(),   soft ? d_llr_rows.data() : nullptr,
                         d_scores.data() };
    HWY_DYNAMIC_DISPATCH(detect)(call);
    if (soft)
        HWY_DYNAMIC_DISPATCH(to_columns)(d_llr_rows.data(), d_column, d_llrs.data());
}

} // namespace gr::aerocpm
#endif
