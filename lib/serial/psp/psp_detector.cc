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

//! The rows that a state needs for its candidates' losses. With M = 2 the winner's loss is zero, so
//! one signed difference holds both, which halves the memory.
constexpr std::size_t loss_rows(std::size_t order) { return order == 2 ? 1 : order; }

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

//! The forward pass's compile-time constants. If `Samples` is 0, the model gives the number.
template <std::size_t Order, std::size_t Samples, bool QuarterTurns = false>
struct psp_shape {
    static constexpr std::size_t order = Order, samples = Samples;
    static constexpr bool quarter_turns = QuarterTurns;
};

template <typename Shape>
class forward_step
{
    static constexpr std::size_t order = Shape::order;

public:
    const psp_trellis& model;
    std::size_t step;
    carrier_loop loop;
    const float* __restrict paths;
    float* __restrict next;
    float* __restrict losses; //!< Receives each candidate's deficit against the survivor.

    // Negating all symbols maps state s to the last state less s, and conjugates the wave. So the
    // groups of states are taken in pairs from both ends, and share their products.
    HWY_INLINE void run(const float* input) const
    {
        const std::size_t samples = Shape::samples > 0 ? Shape::samples : model.samples;
        const std::size_t states = model.states;
        const std::size_t classes = Shape::quarter_turns ? 1 : model.classes;
        const std::size_t first = step % model.cycle * states;
        splits<std::max<std::size_t>(Shape::samples, 1)> held;
        const auto scaled = [&](std::size_t i) HWY_ATTR {
            return split{ hn::Mul(load(input, 2 * i), hn::Set(d, loop.unit)),
                          hn::Mul(load(input, 2 * i + 1), hn::Set(d, loop.unit)) };
        };
        for (std::size_t i = 0; i < Shape::samples; ++i)
            held[i] = scaled(i);
        const cfloat* wave = &model.waves[first * samples];
        const cfloat* const phase_steps = &model.phase_steps[first];
        for (std::size_t state = 0; 2 * state < states; state += order) {
            splits<order> own;
            splits<order> mirrored;
#pragma GCC unroll 4
            for (std::size_t label = 0; label < order; ++label) {
                split along{ hn::Zero(d), hn::Zero(d) };
                split across = along;
                for (std::size_t i = 0; i < samples; ++i, ++wave) {
                    const split x = Shape::samples > 0 ? held[i] : scaled(i);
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
            for (std::size_t its_class = 0; its_class < classes; ++its_class) {
                select<false>(its_class, state, states, own, phase_steps[state]);
                select<true>(its_class,
                             states - order - state,
                             states,
                             mirrored,
                             std::conj(phase_steps[state]));
            }
        }
    }

private:
    //! Add, compare and select for the states from `first` on that share their predecessors.
    template <bool OldestIsPositive>
    HWY_INLINE void select(std::size_t its_class,
                           std::size_t first,
                           std::size_t states,
                           const split* seen,
                           cfloat phase_step) const
    {
        const std::size_t samples = Shape::samples > 0 ? Shape::samples : model.samples;
        const vec half_energy =
            hn::Set(d, 0.5F * static_cast<float>(samples) * loop.unit * loop.unit);
        vector_array_of<decltype(d), order> metric;
        splits<order> carrier;
#pragma GCC unroll 4
        for (std::size_t k = 0; k < order; ++k) {
            const std::size_t before =
                Shape::quarter_turns ? 0 : model.class_before(step, its_class, k);
            const std::size_t from = 3 * (before * states + (k * states + first) / order);
            const auto& [re, im] = carrier[k] = { load(paths, from + 1), load(paths, from + 2) };
            metric[k] =
                hn::NegMulAdd(hn::MulAdd(re, re, hn::Mul(im, im)), half_energy, load(paths, from));
        }
#pragma GCC unroll 4
        for (std::size_t label = 0; label < order; ++label) {
            const std::size_t to = its_class * states + first + label;
            const split c = seen[label];
            vector_array_of<decltype(d), order> candidate;
            for (std::size_t k = 0; k < order; ++k)
                candidate[k] =
                    hn::MulAdd(c.im, carrier[k].im, hn::MulAdd(c.re, carrier[k].re, metric[k]));
            vec best = candidate[0];
            split r = carrier[0];
            for (std::size_t k = 1; k < order; ++k) {
                const vec lead = hn::Sub(best, candidate[k]);
                best = hn::Max(candidate[k], best);
                r = { hn::IfNegativeThenElse(lead, carrier[k].re, r.re),
                      hn::IfNegativeThenElse(lead, carrier[k].im, r.im) };
            }
            for (std::size_t k = 0; k < loss_rows(order); ++k)
                store(hn::Sub(candidate[k], order == 2 ? candidate[1] : best),
                      losses,
                      to * loss_rows(order) + k);
            store(best, next, 3 * to);
            const vec kept = hn::Set(d, loop.kept);
            r = turned<OldestIsPositive>(
                { hn::MulAdd(r.re, kept, c.re), hn::MulAdd(r.im, kept, c.im) }, phase_step);
            store(r.re, next, 3 * to + 1);
            store(r.im, next, 3 * to + 2);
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
template <std::size_t Order>
HWY_INLINE void backward_step(const psp_trellis& model,
                              std::size_t step,
                              const float* __restrict losses,
                              const float* __restrict through,
                              float* __restrict before,
                              float* __restrict llrs)
{
    const std::size_t groups = model.states / Order;
    const vec lowest = hn::Set(d, std::numeric_limits<float>::lowest());
    vector_array_of<decltype(d), Order> by_label;
    for (vec& each : by_label)
        each = lowest;
    for (std::size_t its_class = 0; its_class < model.classes; ++its_class) {
        std::array<float*, Order> earlier{};
        for (std::size_t k = 0; k < Order; ++k)
            earlier[k] =
                before + row * (model.class_before(step, its_class, k) * model.states + k * groups);
        for (std::size_t group = 0; group < groups; ++group) {
            vector_array_of<decltype(d), Order> best;
#pragma GCC unroll 4
            for (std::size_t label = 0; label < Order;
                 ++label, through += row, losses += loss_rows(Order) * row) {
                const vec total = load(through, 0);
                by_label[label] = hn::Max(by_label[label], total);
                vector_array_of<decltype(d), Order> by_way;
                if constexpr (Order == 2) {
                    by_way[0] = hn::Add(total, hn::Min(load(losses, 0), hn::Zero(d)));
                    by_way[1] = hn::Sub(by_way[0], load(losses, 0));
                } else {
                    for (std::size_t k = 0; k < Order; ++k)
                        by_way[k] = hn::Add(total, load(losses, k));
                }
                for (std::size_t k = 0; k < Order; ++k)
                    best[k] = label == 0 ? by_way[k] : hn::Max(best[k], by_way[k]);
            }
            for (std::size_t k = 0; k < Order; ++k)
                store(best[k], earlier[k], group);
        }
    }
    if constexpr (Order == 2) {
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

template <typename Shape>
void detect_with(const psp_call& call)
{
    constexpr std::size_t order = Shape::order;
    const psp_trellis& model = *call.model;
    const std::size_t states = model.classes * model.states;
    // Metrics are normalised and duplicates penalised at this interval; less gains nothing.
    constexpr std::size_t upkeep_steps = 16;
    const std::size_t step_losses = call.llrs != nullptr ? states * loss_rows(order) * row : 0;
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
            forward_step<Shape>{ model, t, loop, paths, next, call.losses + t * step_losses + lane }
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
            backward_step<order>(model,
                                 t,
                                 call.losses + t * step_losses + lane,
                                 paths,
                                 next,
                                 call.llrs + t * model.bits * row + lane);
    }
}

void detect(const psp_call& call)
{
    const psp_trellis& model = *call.model;
    const bool binary = model.order == 2;
    if (model.samples != 2)
        binary ? detect_with<psp_shape<2, 0>>(call) : detect_with<psp_shape<4, 0>>(call);
    else if (binary && model.cycle == 1 && std::abs(model.phase_steps[0] - cfloat(0, -1)) < 1e-6F)
        detect_with<psp_shape<2, 2, true>>(call);
    else
        binary ? detect_with<psp_shape<2, 2>>(call) : detect_with<psp_shape<4, 2>>(call);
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
    // The losses take most of the memory, so a thread's detectors share them to stay in the cache.
    thread_local volk::vector<float> losses;
    losses.resize(std::max(losses.size(),
                           d_steps * model.classes * model.states *
                               HWY_STATIC_DISPATCH(loss_rows)(model.order) * lanes));
    const psp_call call{ &model,
                         d_steps,
                         gain,
                         d_input.data(),
                         d_paths.data(),
                         losses.data(),
                         soft ? d_llr_rows.data() : nullptr,
                         d_scores.data() };
    HWY_DYNAMIC_DISPATCH(detect)(call);
    if (soft)
        HWY_DYNAMIC_DISPATCH(to_columns)(d_llr_rows.data(), d_column, d_llrs.data());
}

} // namespace gr::aerocpm
#endif
