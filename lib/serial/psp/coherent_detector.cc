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

/* A state is the pseudo-symbols e(n - 2), e(n - 1) and e(n), as bits that are 1 for -1. The step to
 * e(n + 1) adds e(n) [single(n) + e(n - 1) e(n + 1) triple(n)], and the model's biases. Symbol n is
 * e(n - 1) e(n).
 */
void decode_pam(const pam_call& call)
{
    constexpr hn::CappedTag<float, coherent_detector::lanes> d;
    using vec = hn::Vec<decltype(d)>;
    constexpr std::size_t width = narrow_lanes, states = 8;
    const std::size_t count = call.symbols;
    // Each step has two rows of branch metrics, for e(n - 1) equal and unequal to e(n + 1), and
    // then the states' forward metrics.
    constexpr std::size_t step_rows = 2 + states;
    thread_local volk::vector<float> steps;
    steps.resize(std::max(steps.size(), count * step_rows * width));
    const auto row = [rows = steps.data()](std::size_t n, std::size_t k) {
        return rows + (n * step_rows + k) * width;
    };
    for (std::size_t lane = 0; lane < coherent_detector::lanes; lane += width) {
        for (std::size_t n = 0; n < count; n += width)
            for (std::size_t k = 0; k < 2; ++k)
                transpose_square(
                    [&](std::size_t i) HWY_ATTR {
                        const vec single = hn::LoadU(d, call.singles + (lane + i) * count + n);
                        const vec triple = hn::LoadU(d, call.triples + (lane + i) * count + n);
                        return k == 0 ? hn::Add(single, triple) : hn::Sub(single, triple);
                    },
                    [&](std::size_t i, vec x) HWY_ATTR { hn::StoreU(x, d, row(n + i, k)); });

        const vec pair = hn::LoadU(d, call.pair_biases + lane);
        const vec quadruple = hn::LoadU(d, call.quadruple_biases + lane);
        // A branch is four pseudo-symbols, the newest in the least significant place.
        const auto add_branch = [&](vec metric, std::size_t n, std::size_t branch) HWY_ATTR {
            const bool is_unlike = ((branch ^ branch >> 2) & 1) != 0;
            const bool is_odd = is_unlike != (((branch >> 1 ^ branch >> 3) & 1) != 0);
            const vec received = hn::LoadU(d, row(n, is_unlike ? 1 : 0));
            const vec bias =
                is_odd == is_unlike ? hn::Add(pair, quadruple) : hn::Sub(pair, quadruple);
            metric = is_unlike ? hn::Sub(metric, bias) : hn::Add(metric, bias);
            return (branch & 2) != 0 ? hn::Sub(metric, received) : hn::Add(metric, received);
        };

        // A window's metrics stay within a thousand times a step's, so they need no normalising.
        vector_array_of<decltype(d), states> now;
        vector_array_of<decltype(d), states> next;
        for (vec& each : now)
            each = hn::Zero(d);
        for (std::size_t n = 0; n < count; ++n) {
#pragma GCC unroll 8
            for (std::size_t s = 0; s < states; ++s)
                next[s] = hn::Max(add_branch(now[s / 2], n, s),
                                  add_branch(now[(s + states) / 2], n, s + states));
#pragma GCC unroll 8
            for (std::size_t s = 0; s < states; ++s) {
                hn::StoreU(now[s], d, row(n, 2 + s));
                now[s] = next[s];
            }
        }
        vec best = now[0];
        for (vec& each : now) {
            best = hn::Max(best, each);
            each = hn::Zero(d);
        }
        hn::StoreU(best, d, call.scores + lane);

        for (std::size_t n = count; n-- > 0;) {
#pragma GCC unroll 8
            for (std::size_t s = 0; s < states; ++s)
                next[s] = hn::Max(add_branch(now[2 * s % states], n, 2 * s),
                                  add_branch(now[2 * s % states + 1], n, 2 * s + 1));
#pragma GCC unroll 8
            for (std::size_t s = 0; s < states; ++s) {
                now[s] = next[s];
                next[s] = hn::Add(next[s], hn::LoadU(d, row(n, 2 + s)));
            }
            const vec alike = hn::Max(hn::Max(next[0], next[3]), hn::Max(next[4], next[7]));
            const vec unlike = hn::Max(hn::Max(next[1], next[2]), hn::Max(next[5], next[6]));
            hn::StoreU(hn::Sub(alike, unlike), d, row(n, 0));
        }
        for (std::size_t n = 0; n < count; n += width)
            transpose_square([&](std::size_t i) HWY_ATTR { return hn::LoadU(d, row(n + i, 0)); },
                             [&](std::size_t i, vec x) HWY_ATTR {
                                 hn::StoreU(x, d, call.llrs + (lane + i) * count + n);
                             });
    }
}

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::aerocpm {

HWY_EXPORT(decode_pam);

namespace {

//! The carrier loop is updated once in this many symbols.
constexpr std::size_t block = 8;
//! The model's kernels take a multiple of this many symbols.
constexpr std::size_t granule = 16;
//! Without earlier decisions, squaring this many symbols gives the phase to about 0.15 rad.
constexpr std::size_t squared_symbols = 32;
//! The share of the signal's energy that the model must hold.
constexpr float least_modelled = 0.99F;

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

//! Leaves in d_carriers the mean output of the principal filter for a pseudo-symbol of +1.
void coherent_detector::follow_carrier(span<const float> decided, float gain)
{
    const std::size_t blocks = d_padded / block;
    const float block_gain = 1 - std::pow(1 - gain, static_cast<float>(block));
    const auto settling = [&](std::size_t done) {
        return std::max(block_gain, 1 / static_cast<float>(done + 1));
    };
    cfloat carrier;
    for (std::size_t n = 0; decided.empty() && n < squared_symbols; ++n)
        carrier += d_matched.principal(n) * d_matched.principal(n);
    carrier = std::sqrt(carrier);

    d_sums.resize(blocks);
    d_carriers.resize(blocks);
    float pseudo_symbol = 1;
    for (std::size_t b = 0; b < blocks; ++b) {
        const float* const re = d_matched.part(0) + b * block;
        const float* const im = d_matched.part(1) + b * block;
        float along = 0;
        float across = 0;
        if ((b + 1) * block <= decided.size()) {
            for (std::size_t n = 0; n < block; ++n) {
                pseudo_symbol *= std::copysign(1.0F, decided[b * block + n]);
                along += pseudo_symbol * re[n];
                across += pseudo_symbol * im[n];
            }
            // One wrong decision negates all later pseudo-symbols.
            if (along * carrier.real() + across * carrier.imag() < 0) {
                along = -along;
                across = -across;
            }
        } else {
            const float cosine = carrier.real();
            const float sine = carrier.imag();
#pragma omp simd reduction(+ : along, across)
            for (std::size_t n = 0; n < block; ++n) {
                const float sliced = std::copysign(1.0F, re[n] * cosine + im[n] * sine);
                along += sliced * re[n];
                across += sliced * im[n];
            }
        }
        d_sums[b] = cfloat(along, across) / static_cast<float>(block);
        const bool keeps_squared_phase = decided.empty() && b * block < squared_symbols;
        carrier +=
            (keeps_squared_phase && b > 0 ? settling(squared_symbols / block) : settling(b)) *
            (d_sums[b] - carrier);
        d_carriers[b] = carrier;
    }

    // The same loop runs backwards, and each direction is weighted by its averaging length.
    float weight = 0;
    cfloat later;
    for (std::size_t b = blocks; b-- > 0;) {
        const float earlier_weight = 1 / settling(b);
        d_carriers[b] = (earlier_weight * d_carriers[b] + later) / (earlier_weight + weight);
        later = (1 - block_gain) * (later + d_sums[b]);
        weight = (1 - block_gain) * (weight + 1);
    }
}

span<const float> coherent_detector::load(std::size_t lane,
                                          span<const cfloat> window,
                                          span<const float> decided,
                                          float gain)
{
    d_symbols = window.size() / 2;
    d_padded = ceil_div(d_symbols, granule) * granule;
    d_window.resize(pam_model::window_samples(d_padded));
    const auto start =
        d_window.begin() + static_cast<std::ptrdiff_t>(2 * pam_model::guard - d_first_sample);
    std::fill(std::copy(window.begin(), window.end(), start), d_window.end(), 0);
    d_model.match(d_window.data(), d_padded, d_matched);
    follow_carrier(decided, gain);

    // A path's metric is its correlation with the samples, times the conjugate of the carrier.
    const float to_carrier = 1 / d_model.principal_energy;
    d_powers[lane] = to_carrier * to_carrier * energy(d_carriers) * block;
    for (const std::size_t pulse : { 0, 1 }) {
        volk::vector<float>& metrics = pulse == 0 ? d_singles : d_triples;
        metrics.resize(std::max(metrics.size(), lanes * d_padded));
        float* __restrict out = &metrics[lane * d_padded];
        const float* __restrict re = d_matched.part(2 * pulse);
        const float* __restrict im = d_matched.part(2 * pulse + 1);
        for (const cfloat carrier : d_carriers) {
            const cfloat weight = 2 * to_carrier * carrier;
#pragma omp simd
            for (std::size_t n = 0; n < block; ++n)
                out[n] = re[n] * weight.real() + im[n] * weight.imag();
            out += block;
            re += block;
            im += block;
        }
    }

    d_sliced.resize(d_symbols);
    const float* const singles = &d_singles[lane * d_padded];
#pragma omp simd
    for (std::size_t n = 1; n < d_symbols; ++n)
        d_sliced[n] = std::copysign(1.0F, singles[n - 1]) * singles[n];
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
    const pam_call call{ d_padded,          d_singles.data(), d_triples.data(), pairs.data(),
                         quadruples.data(), d_llrs.data(),    d_scores.data() };
    HWY_DYNAMIC_DISPATCH(decode_pam)(call);
    // Rescales each score for the amplitude that fits the best path.
    for (std::size_t lane = 0; lane < lanes; ++lane)
        d_scores[lane] *= d_scores[lane] / (4 * d_powers[lane] + 1e-30F);
}

} // namespace gr::aerocpm
#endif
