// SPDX-License-Identifier: GPL-3.0-or-later
//
// The forward-backward (BCJR) algorithm in 16 bits, one codeword per vector lane. Highway compiles
// this file once for each instruction set. The algorithm is written once, over the shapes of
// siso_shapes.h.
#include "trellis/siso_kernel.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "trellis/siso_kernel.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

#include "trellis/siso_shapes.h"

#include "trellis/lane_kernels.h"
#include "trellis/trellis_step.h"
#include "trellis/viterbi_kernel.h"

HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE {
namespace {

using namespace shapes;

//! A max-log shape is compiled only for its usual outputs; the log-MAP shape `Full` does the rest.
template <typename Shape, typename Full = Shape>
void forward_backward(const siso_call& arguments)
{
    using step = trellis_step<Shape>;
    siso_call call = arguments; // The kernel's stores cannot alias a local copy.
    constexpr bool is_full = std::is_same_v<Shape, Full>;
    constexpr bool has_posteriors = is_full || !Shape::is_cpm;
    if constexpr (!is_full)
        if (call.moments != nullptr || (call.posteriors != nullptr && !has_posteriors))
            return forward_backward<Full>(call);
    const metric correction = load(call.corrections, 0);
    const metric keep = call.keep != nullptr ? load(call.keep, 0) : hn::Set(du, 0xFFFF);
    const bool circular = call.ends == boundary::tail_biting;
    const auto states = Shape(call, 0).states;

    typename step::metrics state;
    const auto begin = [&](bool at_zero) INLINED {
        repeat(states, [&](int s) INLINED {
            state[s] =
                hn::Set(du, at_zero && s != 0 ? metric_centre - start_penalty : metric_centre);
        });
    };
    // Given metrics come from memory, and those at the path's opposite end go back there. Such
    // a path is one window.
    const bool given = call.ends == boundary::given;
    std::int16_t* const alphas = call.end_metrics;
    std::int16_t* const betas = given ? alphas + states * row_values : nullptr;
    const auto read_end = [&](const std::int16_t* rows) INLINED {
        repeat(states, [&](int s) INLINED { state[s] = load(rows, s); });
    };
    const auto write_end = [&](const typename step::metrics& from, std::int16_t* rows) INLINED {
        repeat(states, [&](int s) INLINED {
            hn::StoreU(hn::BitCast(di, from[s]), di, rows + s * row_values);
        });
    };
    // A branch inside a step would spill its registers, so metrics are normalised between steps.
    const auto walk = [&](std::size_t count, const auto& take_step) INLINED {
        for (std::size_t i = 0; i < count;) {
            const bool has_floor = Shape::normalise_every == 1 && call.floored;
            const metric offset =
                has_floor ? floored_offset(states, [&](int s) INLINED { return state[s]; })
                          : hn::Sub(state[0], hn::Set(du, metric_centre));
            repeat(states, [&](int s) INLINED {
                state[s] =
                    has_floor ? floored(hn::Sub(state[s], offset)) : hn::Sub(state[s], offset);
            });
            const std::size_t end = std::min<std::size_t>(i + Shape::normalise_every, count);
#pragma GCC unroll 1
            for (; i < end; ++i)
                take_step(i);
        }
    };
    typename step::metrics paths;
    // Each kind of output has its own loop, so that the usual kind keeps all the registers.
    const auto walk_back = [&](std::size_t end, std::size_t count) INLINED {
        const auto with_paths = [&](const auto& write_more) INLINED {
            walk(count, [&](std::size_t i) INLINED {
                const step now(call, end - 1 - i, correction, keep);
                now.backward(state, paths);
                now.write_extrinsics(paths);
                write_more(now);
            });
        };
        const auto fused = [&](auto with_posteriors) INLINED {
            walk(count, [&](std::size_t i) INLINED {
                step(call, end - 1 - i, correction, keep)
                    .template backward_fused<with_posteriors>(state);
            });
        };
        if constexpr (is_full)
            if (call.moments != nullptr && call.posteriors == nullptr)
                return with_paths([&](const step& now) INLINED { now.write_moments(paths); });
        if constexpr (!Shape::max_log)
            if (call.posteriors != nullptr)
                return with_paths([&](const step& now) INLINED { now.write_posteriors(paths); });
        if constexpr (Shape::label_in_state) {
            walk(count, [&](std::size_t i) INLINED {
                step(call, end - 1 - i, correction, keep).backward_by_states(state);
            });
        } else if constexpr (!Shape::max_log) {
            with_paths([](const step& /*now*/) INLINED {});
        } else {
            if constexpr (has_posteriors)
                if (call.posteriors != nullptr)
                    return fused(std::true_type());
            fused(std::false_type());
        }
    };

    // Where the state is not known, as at both ends of a circular path and after a window, the
    // metrics are run in until they settle.
    const std::size_t circular_run_in = circular ? std::min(run_in_steps, call.steps) : 0;
    typename step::metrics alpha;
    begin(call.ends == boundary::from_zero || call.ends == boundary::terminated);
    if (given)
        read_end(alphas);
    for (std::size_t first = 0, end = 0; first < call.steps; first = end) {
        end = first + call.window + run_in_steps < call.steps ? first + call.window : call.steps;
        call.first_saved = first;
        walk(circular_run_in + end - first, [&](std::size_t i) INLINED {
            const std::size_t t = first + i - circular_run_in;
            const step now(call, i < circular_run_in ? t + call.steps : t, correction, keep);
            now.save(state);
            now.forward(state);
        });
        repeat(states, [&](int s) INLINED { alpha[s] = state[s]; });
        if constexpr (Shape::label_in_state)
            write_end(state,
                      reinterpret_cast<std::int16_t*>(call.forward) +
                          (end - first) * states * row_values);

        begin(end == call.steps && call.ends == boundary::terminated);
        if (given)
            read_end(betas);
        const std::size_t run_in = end < call.steps ? run_in_steps : circular_run_in;
        const std::size_t last = end % call.steps + run_in - 1;
        walk(run_in, [&](std::size_t i) INLINED {
            step(call, last - i, correction, keep).backward(state, paths);
        });
        walk_back(end, end - first);
        if (given) {
            write_end(alpha, alphas);
            write_end(state, betas);
        }
        repeat(states, [&](int s) INLINED { state[s] = alpha[s]; });
    }
}

//! Returns the kernel of the first shape that matches the trellis.
template <typename Shape, typename... Others>
siso_kernel kernel_among(const trellis& machine)
{
    if constexpr (sizeof...(Others) > 0)
        if (!Shape::fits(machine))
            return kernel_among<Others...>(machine);
    auto* max_log = &forward_backward<Shape>;
    if constexpr (!Shape::is_observed_code)
        max_log = &forward_backward<max_log_shape<Shape>, Shape>;
    // Viterbi always uses the table shape: it is cheap enough without unrolling.
    return { &forward_backward<Shape>,
             max_log,
             &viterbi_search<table_shape<decltype(Shape::input_bits)::value>>,
             &decide,
             &transpose,
             &gather_rows,
             lanes,
             Shape::normalise_every,
             Shape::is_cpm };
}

} // namespace

siso_kernel choose_kernel(const trellis& machine, bool max_log)
{
    if (max_log && scaled_lte_shape::fits(machine))
        return kernel_among<scaled_lte_shape>(machine);
    return kernel_among<pcm_fm_shape,
                        quaternary_shape<1, 4, 0, true, 2>,
                        quaternary_shape<1, 4, 1, true, 2>,
                        quaternary_shape<1, 4, 1, false, 6>,
                        quaternary_shape<1, 4, 1, true, 6>,
                        quaternary_shape<1, 2, 1, true, 6>,
                        quaternary_shape<2, 5, 1, true, 6>,
                        code_shape<true, 1, 02, 03>,
                        code_shape<false, 2, 05, 07>,
                        code_shape<true, 2, 05, 07>,
                        code_shape<false, 2, 07, 05, 07>,
                        code_shape<false, 1, 02, 02, 03>,
                        code_shape<false, 0, 01>,
                        observed_code_shape<0, 01>,
                        observed_code_shape<2, 05, 07>,
                        lte_shape,
                        table_shape<1>,
                        table_shape<2>,
                        table_shape<3>>(machine);
}

} // namespace gr::aerocpm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "util/instruction_set.h"

namespace gr::aerocpm {

std::vector<std::string> instruction_sets()
{
    std::vector<std::string> names;
    for (const auto& each : AEROCPM_TARGETS(choose_kernel))
        names.emplace_back(each.name);
    return names;
}

siso_kernel
find_siso_kernel(const trellis& machine, const std::string& instruction_set, bool max_log)
{
    return for_instruction_set(AEROCPM_TARGETS(choose_kernel), instruction_set)(machine, max_log);
}

} // namespace gr::aerocpm
#endif
