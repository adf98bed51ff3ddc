// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/coherent_detector.h"

#include "dsp/vector_ops.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "serial/psp/coherent_detector.cc"
#include <hwy/foreach_target.h>

#include "dsp/float_lanes.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {

using vec = hn::Vec<decltype(narrow)>;
constexpr std::size_t pam_states = 8;
using state_metrics = vector_array_of<decltype(narrow), pam_states>;

HWY_INLINE vec at(const float* x) { return hn::LoadU(narrow, x); }

//! Sums the principal filter's outputs from `first` to `end`, times their pseudo-symbols: the given
//! ones, or if there are none, those that the outputs show on this carrier.
HWY_INLINE cfloat unmodulated_sum(const matched_outputs& y,
                                  std::size_t first,
                                  std::size_t end,
                                  const float* given,
                                  cfloat carrier)
{
    vec along = hn::Zero(narrow);
    vec across = along;
    for (std::size_t n = first; n < end; n += narrow_lanes) {
        const vec re = at(y.part(0) + n);
        const vec im = at(y.part(1) + n);
        const vec soft = given != nullptr
                             ? at(given + n)
                             : hn::MulAdd(re,
                                          hn::Set(narrow, carrier.real()),
                                          hn::Mul(im, hn::Set(narrow, carrier.imag())));
        const vec sign = hn::And(soft, hn::SignBit(narrow));
        along = hn::Add(along, hn::Xor(re, sign));
        across = hn::Add(across, hn::Xor(im, sign));
    }
    return { hn::GetLane(hn::SumOfLanes(narrow, along)),
             hn::GetLane(hn::SumOfLanes(narrow, across)) };
}

//! Gives each block's mean output of the principal filter for a pseudo-symbol of +1.
void follow_carrier(const carrier_call& call)
{
    //! One wrong decision negates all later pseudo-symbols, so those are trusted in runs this
    //! short.
    constexpr std::size_t trusted_run = 8;
    const auto& [y, given, block, gain, sums, carriers] = call;
    const std::size_t blocks = ceil_div(y.bits(), block);
    const float block_gain = 1 - std::pow(1 - gain, static_cast<float>(block));
    const auto settling = [block_gain](std::size_t done) {
        return std::max(block_gain, 1 / static_cast<float>(done + 1));
    };
    cfloat carrier;
    for (std::size_t n = 0; given.empty() && n < carrier_call::squared_symbols; ++n)
        carrier += y.principal(n) * y.principal(n);
    carrier = given.empty() ? std::sqrt(carrier) : 0;

    for (std::size_t b = 0; b < blocks; ++b) {
        const std::size_t end = std::min((b + 1) * block, y.bits());
        cfloat sum = end <= given.size() ? 0 : unmodulated_sum(y, b * block, end, nullptr, carrier);
        for (std::size_t n = b * block; end <= given.size() && n < end; n += trusted_run) {
            const cfloat run = unmodulated_sum(y, n, n + trusted_run, given.data(), carrier);
            sum += std::copysign(1.0F, (run * std::conj(b > 0 ? carrier : sum)).real()) * run;
        }
        sum *= 1 / static_cast<float>(end - b * block);
        const bool keeps_squared_phase = given.empty() && b * block < carrier_call::squared_symbols;
        carrier +=
            settling(keeps_squared_phase && b > 0 ? carrier_call::squared_symbols / block : b) *
            (sum - carrier);
        sums[b] = sum;
        carriers[b] = carrier;
    }

    // The same loop runs backwards, and each direction is weighted by its averaging length.
    float weight = 0;
    cfloat later;
    for (std::size_t b = blocks; b-- > 0;) {
        const float earlier_weight = std::min(1 / block_gain, static_cast<float>(b + 1));
        carriers[b] = (earlier_weight * carriers[b] + later) * (1 / (earlier_weight + weight));
        later = (1 - block_gain) * (later + sums[b]);
        weight = (1 - block_gain) * (weight + 1);
    }
}

//! Gives the metrics for e(n) = 1, with e(n - 1) like and unlike e(n + 1). Each weight serves
//! `block` symbols.
void branch_metrics(
    const matched_outputs& y, const cfloat* weights, std::size_t block, float* like, float* unlike)
{
    const std::array<const float*, 4> parts{ y.part(0), y.part(1), y.part(2), y.part(3) };
    for (std::size_t n = 0, count = y.bits(); n < count; ++weights) {
        const vec cosine = hn::Set(narrow, weights->real());
        const vec sine = hn::Set(narrow, weights->imag());
        for (const std::size_t end = std::min(n + block, count); n < end; n += narrow_lanes) {
            const vec first = hn::MulAdd(at(parts[0] + n), cosine, hn::Mul(at(parts[1] + n), sine));
            const vec second =
                hn::MulAdd(at(parts[2] + n), cosine, hn::Mul(at(parts[3] + n), sine));
            hn::StoreU(hn::Add(first, second), narrow, like + n);
            hn::StoreU(hn::Sub(first, second), narrow, unlike + n);
        }
    }
}

/* A state is the pseudo-symbols e(n - 2), e(n - 1) and e(n), as bits that are 1 for -1, the newest
 * in the least significant place. Symbol n is e(n - 1) e(n).
 *
 * The step to e(n + 1) adds e(n) times its metric, and the model's two biases. All but the
 * quadruple's bias depend on the new state alone. Each bias is shifted so that half of the branches
 * add nothing.
 */
struct pam_step {
    vec twice_pair, twice_quadruple;

    //! `metrics` has the step's two rows.
    HWY_INLINE void add_metrics(const float* metrics, state_metrics& states) const
    {
        const vec like = at(metrics);
        const vec unlike = hn::Sub(at(metrics + narrow_lanes), twice_pair);
        const vec unlike_negated = hn::Add(at(metrics + narrow_lanes), twice_pair);
#pragma GCC unroll 8
        for (std::size_t s = 0; s < pam_states; ++s) {
            const bool is_like = ((s ^ s >> 2) & 1) == 0;
            states[s] = (s & 2) == 0 ? hn::Add(states[s], is_like ? like : unlike)
                                     : hn::Sub(states[s], is_like ? like : unlike_negated);
        }
    }

    //! Moves the states' metrics across a step's branches, in either direction.
    template <bool Forwards>
    HWY_INLINE void cross(state_metrics& states) const
    {
        state_metrics next;
#pragma GCC unroll 8
        for (std::size_t s = 0; s < pam_states; ++s) {
            const auto beyond = [s](std::size_t bit) {
                return Forwards ? s / 2 + 4 * bit : 2 * s % pam_states + bit;
            };
            const std::size_t parity = (s ^ s >> 1 ^ s >> 2) & 1;
            next[s] = hn::Max(hn::Add(states[beyond(parity)], twice_quadruple),
                              states[beyond(1 - parity)]);
        }
#pragma GCC unroll 8
        for (std::size_t s = 0; s < pam_states; ++s)
            states[s] = next[s];
    }
};

void decode_pam(const pam_call& call)
{
    constexpr std::size_t width = narrow_lanes;
    const std::size_t count = call.symbols;
    // A state shows two symbols, so the forward metrics are kept at every second step. A pair of
    // steps has four rows of branch metrics, and then those.
    constexpr std::size_t pair_rows = 4 + pam_states;
    thread_local volk::vector<float> steps;
    steps.resize(std::max(steps.size(), count / 2 * pair_rows * width));
    const auto row = [rows = steps.data()](std::size_t n, std::size_t k) {
        return rows + (n / 2 * pair_rows + n % 2 * 2 + k) * width;
    };
    for (std::size_t lane = 0; lane < coherent_detector::lanes; lane += width) {
        for (std::size_t n = 0; n < count; n += width)
            for (std::size_t k = 0; k < 2; ++k)
                transpose_square(
                    [&](std::size_t i)
                        HWY_ATTR { return at(call.metrics[k] + (lane + i) * count + n); },
                    [&](std::size_t i, vec x) HWY_ATTR { hn::StoreU(x, narrow, row(n + i, k)); });
        const vec pair = at(call.pair_biases + lane);
        const vec quadruple = at(call.quadruple_biases + lane);
        const pam_step step{ hn::Add(pair, pair), hn::Add(quadruple, quadruple) };

        // A window's metrics stay within a thousand times a step's, so they need no normalising.
        state_metrics now;
        for (vec& each : now)
            each = hn::Zero(narrow);
        for (std::size_t n = 0; n < count; n += 2) {
            step.cross<true>(now);
            step.add_metrics(row(n, 0), now);
#pragma GCC unroll 8
            for (std::size_t s = 0; s < pam_states; ++s)
                hn::StoreU(now[s], narrow, row(n, 4 + s));
            step.cross<true>(now);
            step.add_metrics(row(n, 2), now);
        }
        vec best = now[0];
        for (vec& each : now) {
            best = hn::Max(best, each);
            each = hn::Zero(narrow);
        }
        const vec shifts = hn::Set(narrow, static_cast<float>(count));
        hn::StoreU(hn::MulAdd(hn::Sub(pair, quadruple), shifts, best), narrow, call.scores + lane);

        for (std::size_t n = count; n > 0;) {
            n -= 2;
            step.add_metrics(row(n, 2), now);
            step.cross<false>(now);
            // A state and its negative stand for the same two symbols.
            vector_array_of<decltype(narrow), 4> through;
#pragma GCC unroll 4
            for (std::size_t s = 0; s < 4; ++s)
                through[s] = hn::Max(hn::Add(now[s], at(row(n, 4 + s))),
                                     hn::Add(now[7 - s], at(row(n, 11 - s))));
            hn::StoreU(hn::Sub(hn::Max(through[0], through[3]), hn::Max(through[1], through[2])),
                       narrow,
                       row(n, 2));
            const vec earlier =
                hn::Sub(hn::Max(through[0], through[1]), hn::Max(through[2], through[3]));
            step.add_metrics(row(n, 0), now);
            step.cross<false>(now);
            hn::StoreU(earlier, narrow, row(n, 0));
        }
        for (std::size_t n = 0; n < count; n += width)
            transpose_square([&](std::size_t i) HWY_ATTR { return at(row(n + i, 0)); },
                             [&](std::size_t i, vec x) HWY_ATTR {
                                 hn::StoreU(x, narrow, call.llrs + (lane + i) * count + n);
                             });
    }
}

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::aerocpm {

HWY_EXPORT(follow_carrier);
HWY_EXPORT(branch_metrics);
HWY_EXPORT(decode_pam);

namespace {

//! The model's kernels take a multiple of this many symbols.
constexpr std::size_t granule = 16;
//! The share of the signal's energy that the model must hold.
constexpr float least_modelled = 0.99F;

//! The carrier loop is updated once in this many symbols: 8, or half of its memory up to 32.
std::size_t block_for(float gain)
{
    std::size_t block = 8;
    while (block < carrier_call::squared_symbols && 4 * static_cast<float>(block) * gain <= 1)
        block *= 2;
    return block;
}

} // namespace

std::optional<coherent_detector> coherent_detector::make(const waveform& shape,
                                                         std::size_t first_sample)
{
    if (shape.order != 2 || shape.indices != std::vector{ 0.5 } || shape.h_tolerance != 0)
        return {};
    const pam_model model(shape);
    if (model.modelled_energy < least_modelled)
        return {};
    return coherent_detector(model, first_sample);
}

coherent_detector::coherent_detector(const pam_model& model, std::size_t first_sample)
    : d_model(model),
      d_first_sample(first_sample)
{
}

void coherent_detector::load(std::size_t lane,
                             span<const cfloat> window,
                             span<const float> decided,
                             float gain)
{
    d_padded = ceil_div(window.size() / 2, granule) * granule;
    d_model.match(window.data() + d_first_sample - 2 * pam_model::guard, d_padded, d_matched);
    const std::size_t block = block_for(gain);
    d_sums.resize(ceil_div(d_padded, block));
    d_carriers.resize(d_sums.size());
    d_given.resize(decided.size());
    float pseudo_symbol = 1;
    for (std::size_t n = 0; n < decided.size(); ++n)
        d_given[n] = pseudo_symbol *= std::copysign(1.0F, decided[n]);
    HWY_DYNAMIC_DISPATCH(follow_carrier)
    ({ d_matched, d_given, block, gain, d_sums.data(), d_carriers.data() });

    // A path's metric is its correlation with the samples, times the conjugate of the carrier.
    scale(d_carriers, 2 / d_model.principal_energy, d_carriers.data());
    const auto beyond = static_cast<float>(d_carriers.size() * block - d_padded);
    d_powers[lane] =
        (energy(d_carriers) * static_cast<float>(block) - beyond * std::norm(d_carriers.back())) /
        4;
    for (volk::vector<float>& each : d_metrics)
        each.resize(std::max(each.size(), lanes * d_padded));
    HWY_DYNAMIC_DISPATCH(branch_metrics)
    (d_matched,
     d_carriers.data(),
     block,
     &d_metrics[0][lane * d_padded],
     &d_metrics[1][lane * d_padded]);
}

span<const float> coherent_detector::sliced(std::size_t lane, std::size_t first, std::size_t count)
{
    const auto principal = [&](std::size_t n) {
        return d_metrics[0][lane * d_padded + n] + d_metrics[1][lane * d_padded + n];
    };
    d_sliced.resize(count);
    for (std::size_t n = 0; n < count; ++n)
        d_sliced[n] = std::copysign(1.0F, principal(first + n - 1)) * principal(first + n);
    return d_sliced;
}

void coherent_detector::run()
{
    d_llrs.resize(lanes * d_padded);
    std::array<float, lanes> pairs{};
    std::array<float, lanes> quadruples{};
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        const float unit = 2 * d_powers[lane] / static_cast<float>(d_padded);
        pairs[lane] = unit * d_model.pair_bias;
        quadruples[lane] = unit * d_model.quadruple_bias;
    }
    const pam_call call{ d_padded,      { d_metrics[0].data(), d_metrics[1].data() },
                         pairs.data(),  quadruples.data(),
                         d_llrs.data(), d_scores.data() };
    HWY_DYNAMIC_DISPATCH(decode_pam)(call);
    // Rescales each score for the amplitude that fits the best path.
    for (std::size_t lane = 0; lane < lanes; ++lane)
        d_scores[lane] *= d_scores[lane] / (4 * d_powers[lane] + 1e-30F);
}

} // namespace gr::aerocpm
#endif
