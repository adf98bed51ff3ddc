// SPDX-License-Identifier: GPL-3.0-or-later
#include "unframed/psp_detector.h"

#include <algorithm>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "unframed/psp_detector.cc"
#include <hwy/foreach_target.h>

#include "util/float_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

constexpr std::size_t row = psp_detector::lanes;
constexpr hn::CappedTag<float, row> d;
using vec = hn::Vec<decltype(d)>;

HWY_INLINE vec load(const float* rows, std::size_t i) { return hn::LoadU(d, rows + i * row); }
HWY_INLINE void store(vec x, float* rows, std::size_t i) { hn::StoreU(x, d, rows + i * row); }

//! Of two candidates one has lost nothing, so their difference says it all. That halves the memory.
constexpr std::size_t loss_rows(std::size_t order) { return order == 2 ? 1 : order; }

/* A path has three rows: its metric, and the carrier R that it expects. A step's samples correlate
 * with a wave to C, and add Re(C conj R) - samples |R|^2 / 2. `losses` gets how far each candidate
 * fell behind its state's survivor. */
template <std::size_t Order, std::size_t FixedSamples, bool WithPriors>
HWY_INLINE vec forward_step(const psp_trellis& model,
                            std::size_t step,
                            const float* input,
                            const float* priors,
                            float gain,
                            const float* __restrict paths,
                            float* __restrict next,
                            float* __restrict losses)
{
    const std::size_t samples = FixedSamples > 0 ? FixedSamples : model.samples;
    const std::size_t groups = model.states / Order;
    const std::size_t first = step % model.cycle * model.states;
    const vec offset = load(paths, 0);
    const vec half_samples = hn::Set(d, 0.5F * static_cast<float>(samples));
    const vec kept = hn::Set(d, 1 - gain);
    const vec taken = hn::Set(d, gain / static_cast<float>(samples));
    for (std::size_t its_class = 0; its_class < model.classes; ++its_class) {
        std::array<const float*, Order> earlier{};
        for (std::size_t k = 0; k < Order; ++k)
            earlier[k] =
                paths +
                3 * row * (model.class_before(step, its_class, k) * model.states + k * groups);
        const cfloat* wave = &model.waves[first * samples];
        const cfloat* leave = &model.leaves[first];
        for (std::size_t group = 0; group < groups; ++group) {
            vector_array_of<decltype(d), Order> metric;
            vector_array_of<decltype(d), Order> re;
            vector_array_of<decltype(d), Order> im;
            for (std::size_t k = 0; k < Order; ++k) {
                re[k] = load(earlier[k], 3 * group + 1);
                im[k] = load(earlier[k], 3 * group + 2);
                const vec power = hn::MulAdd(re[k], re[k], hn::Mul(im[k], im[k]));
                metric[k] = hn::NegMulAdd(
                    power, half_samples, hn::Sub(load(earlier[k], 3 * group), offset));
            }
            for (std::size_t label = 0; label < Order;
                 ++label, ++leave, next += 3 * row, losses += loss_rows(Order) * row) {
                vec c_re = hn::Zero(d);
                vec c_im = c_re;
                for (std::size_t i = 0; i < samples; ++i, ++wave) {
                    const vec cosine = hn::Set(d, wave->real());
                    const vec sine = hn::Set(d, wave->imag());
                    const vec x = load(input, 2 * i);
                    const vec y = load(input, 2 * i + 1);
                    c_re = hn::MulAdd(y, sine, hn::MulAdd(x, cosine, c_re));
                    c_im = hn::NegMulAdd(x, sine, hn::MulAdd(y, cosine, c_im));
                }
                vector_array_of<decltype(d), Order> candidate;
                for (std::size_t k = 0; k < Order; ++k)
                    candidate[k] = hn::MulAdd(c_im, im[k], hn::MulAdd(c_re, re[k], metric[k]));
                vec best = candidate[0];
                vec r_re = re[0];
                vec r_im = im[0];
                for (std::size_t k = 1; k < Order; ++k) {
                    const auto better = hn::Gt(candidate[k], best);
                    best = hn::Max(candidate[k], best);
                    r_re = hn::IfThenElse(better, re[k], r_re);
                    r_im = hn::IfThenElse(better, im[k], r_im);
                }
                for (std::size_t k = 0; k < loss_rows(Order); ++k)
                    store(hn::Sub(candidate[k], Order == 2 ? candidate[1] : best), losses, k);
                r_re = hn::MulAdd(c_re, taken, hn::Mul(r_re, kept));
                r_im = hn::MulAdd(c_im, taken, hn::Mul(r_im, kept));
                const vec cosine = hn::Set(d, leave->real());
                const vec sine = hn::Set(d, leave->imag());
                if constexpr (WithPriors) // the label's first bit is its most significant
                    for (std::size_t bit = 0; bit < Order / 2; ++bit)
                        if ((label << bit & Order / 2) != 0)
                            best = hn::Add(best, load(priors, bit));
                store(best, next, 0);
                store(hn::NegMulAdd(r_im, sine, hn::Mul(r_re, cosine)), next, 1);
                store(hn::MulAdd(r_im, cosine, hn::Mul(r_re, sine)), next, 2);
            }
        }
    }
    return offset;
}

/* Two paths that parted before the carrier was known can be the same path in different classes, and
 * then crowd out real competitors. Where two expect the same carrier, the worse one is penalised.
 */
HWY_INLINE void penalise_duplicates(const psp_trellis& model, float* paths)
{
    // The carriers count as the same within 10 degrees, half of what separates true classes.
    constexpr float same_carrier = 0.03F;
    // In units of the carrier's power: more than any error event costs.
    constexpr float setback = 8;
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
            const vec penalty = hn::IfThenElseZero(same, hn::Mul(power, hn::Set(d, setback)));
            const auto second_wins = hn::Gt(load(paths, 3 * b), load(paths, 3 * a));
            store(hn::Sub(load(paths, 3 * a), hn::IfThenElseZero(second_wins, penalty)),
                  paths,
                  3 * a);
            store(hn::Sub(load(paths, 3 * b), hn::IfThenZeroElse(second_wins, penalty)),
                  paths,
                  3 * b);
        }
}

//! From the best metric through each state to that through each state of the step before.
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
                before +
                3 * row * (model.class_before(step, its_class, k) * model.states + k * groups);
        for (std::size_t group = 0; group < groups; ++group) {
            vector_array_of<decltype(d), Order> best;
            for (vec& each : best)
                each = lowest;
            for (std::size_t label = 0; label < Order;
                 ++label, through += 3 * row, losses += loss_rows(Order) * row) {
                const vec total = load(through, 0);
                by_label[label] = hn::Max(by_label[label], total);
                if constexpr (Order == 2) {
                    best[0] = hn::Max(best[0], hn::Min(total, hn::Add(total, load(losses, 0))));
                    best[1] = hn::Max(best[1], hn::Min(total, hn::Sub(total, load(losses, 0))));
                } else {
                    for (std::size_t k = 0; k < Order; ++k)
                        best[k] = hn::Max(best[k], hn::Add(total, load(losses, k)));
                }
            }
            for (std::size_t k = 0; k < Order; ++k)
                store(best[k], earlier[k], 3 * group);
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

/* The loop's gain while it starts. A plain mean has 1 / (step + 1), which M = 4 needs. But SOQPSK's
 * first paths can settle a quarter turn out, and a mean would take 100 symbols to forget that. */
template <std::size_t Order>
HWY_INLINE float settling_gain(std::size_t step)
{
    constexpr float forgetting = Order == 2 ? 3 : 1;
    return forgetting / (static_cast<float>(step) + forgetting);
}

template <std::size_t Order, std::size_t FixedSamples, bool WithPriors = false>
void detect_with(const psp_call& call)
{
    const psp_trellis& model = *call.model;
    const std::size_t states = model.classes * model.states;
    constexpr std::size_t duplicate_check_steps = 16; // more often gains nothing
    const std::size_t step_losses = call.llrs != nullptr ? states * loss_rows(Order) * row : 0;
    for (std::size_t lane = 0; lane < row; lane += hn::Lanes(d)) {
        float* paths = call.paths + lane;
        float* next = paths + 3 * states * row;
        for (std::size_t i = 0; i < 3 * states; ++i)
            store(hn::Zero(d), paths, i);
        vec score = hn::Zero(d);
        for (std::size_t t = 0; t < call.steps; ++t, std::swap(paths, next)) {
            if (model.classes > 1 && t % duplicate_check_steps == 0)
                penalise_duplicates(model, paths);
            score = hn::Add(score,
                            forward_step<Order, FixedSamples, WithPriors>(
                                model,
                                t,
                                call.input + t * 2 * model.samples * row + lane,
                                WithPriors ? call.priors + t * model.bits * row + lane : nullptr,
                                std::max(call.gain, settling_gain<Order>(t)),
                                paths,
                                next,
                                call.losses + t * step_losses + lane));
        }
        vec best = load(paths, 0);
        for (std::size_t s = 1; s < states; ++s)
            best = hn::Max(best, load(paths, 3 * s));
        store(hn::Add(score, best), call.scores + lane, 0);
        for (std::size_t t = call.steps; call.llrs != nullptr && t-- > 0; std::swap(paths, next))
            backward_step<Order>(model,
                                 t,
                                 call.losses + t * step_losses + lane,
                                 paths,
                                 next,
                                 call.llrs + t * model.bits * row + lane);
    }
}

void detect(const psp_call& call)
{
    const bool binary = call.model->order == 2;
    if (call.priors != nullptr)
        binary ? detect_with<2, 0, true>(call) : detect_with<4, 0, true>(call);
    else if (call.model->samples == 2)
        binary ? detect_with<2, 2>(call) : detect_with<4, 2>(call);
    else
        binary ? detect_with<2, 0>(call) : detect_with<4, 0>(call);
}

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::aerocpm {

HWY_EXPORT(detect);

void psp_detector::resize(std::size_t steps)
{
    const auto grow = [](volk::vector<float>& rows, std::size_t count) {
        rows.resize(std::max(rows.size(), count * lanes));
    };
    d_steps = steps;
    grow(d_input, steps * 2 * model.samples);
    grow(d_paths, 6 * model.classes * model.states);
    grow(d_llrs, steps * model.bits);
}

void psp_detector::load(std::size_t lane, const cfloat* samples)
{
    const auto* const values = reinterpret_cast<const float*>(samples);
    float* const column = d_input.data() + lane;
    for (std::size_t i = 0, end = d_steps * 2 * model.samples; i < end; ++i)
        column[i * lanes] = values[i];
}

void psp_detector::run(float gain, bool soft, const float* priors)
{
    d_gain = gain;
    // It is most of the memory, and a thread's detectors share it so that it stays in the cache.
    thread_local volk::vector<float> losses;
    losses.resize(std::max(losses.size(),
                           d_steps * model.classes * model.states *
                               HWY_STATIC_DISPATCH(loss_rows)(model.order) * lanes));
    const psp_call call{ &model,         d_steps,
                         gain,           d_input.data(),
                         priors,         d_paths.data(),
                         losses.data(),  soft ? d_llrs.data() : nullptr,
                         d_scores.data() };
    HWY_DYNAMIC_DISPATCH(detect)(call);
}

} // namespace gr::aerocpm
#endif
