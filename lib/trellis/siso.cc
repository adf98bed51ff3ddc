// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/siso.h"

#include "dsp/vector_ops.h"

#include <numeric>

namespace gr::aerocpm {

namespace {

//! The most vectors of forward metrics that one window stores. Windows bound the memory of a long
//! codeword, and the run-in after each costs under 3%.
constexpr std::size_t window_rows = 16384;
//! A code's window is smaller: its steps are so cheap that the metrics must stay in the L2 cache.
constexpr std::size_t code_window_rows = 4096;

//! Max-log overstates its extrinsic LLRs. Scaled by 0.72 (in Q15), a detector's take only 6% more
//! iterations than log-MAP's, where they would take 20% more.
constexpr std::int16_t detector_damping = 23'600;

} // namespace

siso::siso(trellis machine, std::size_t steps, boundary ends, const siso_options& options)
    : lane_trellis(std::move(machine), steps, options),
      d_ends(ends),
      d_window(ends == boundary::tail_biting || ends == boundary::given ? steps
               : d_kernel.takes_windows  ? window_rows / d_machine.states
               : options.settles_quickly ? code_window_rows / d_machine.states
                                         : steps),
      d_max_log(options.max_log),
      d_forward((std::min(steps, d_window + run_in_steps) + 1) * d_machine.states, lanes()),
      d_moments(0, lanes()),
      d_end_metrics(ends == boundary::given ? 2 * d_machine.states : 0, lanes()),
      d_limit(llr_limit_of(d_machine))
{
}

void siso::run(lane_array& llrs, span<const std::int32_t> rows, const siso_extras& extras)
{
    if (extras.means && d_moments.rows() == 0)
        d_moments = lane_array(d_values + d_steps, lanes());
    siso_call call = prepare_call();
    call.ends = d_ends;
    call.window = d_window;
    call.corrections = d_corrections.data();
    call.dampings = d_dampings.data();
    call.limit = d_limit;
    call.llrs = llrs.data();
    call.rows = rows.data();
    call.posteriors = extras.posteriors != nullptr ? extras.posteriors->data() : nullptr;
    call.moments = extras.means ? d_moments.data() : nullptr;
    call.keep = extras.keep;
    call.forward = reinterpret_cast<std::uint16_t*>(d_forward.data());
    call.end_metrics = d_end_metrics.data();
    bool any_exact = false;
    for (std::size_t lane = 0; lane < lanes(); ++lane) {
        const bool is_shortcut = extras.exact != nullptr && extras.exact[lane] == 0;
        const bool exact = !d_max_log && !is_shortcut;
        d_dampings.at(0, lane) =
            is_shortcut && d_machine.dimensions > 0 ? detector_damping : INT16_MAX;
        d_corrections.at(0, lane) = exact ? jacobian_correction : std::int16_t{ 0 };
        any_exact = any_exact || exact;
    }
    (any_exact ? d_kernel.run : d_kernel.run_max_log)(call);
}

void siso::read_means(std::size_t lane, std::vector<float>& means) const
{
    const std::size_t dimensions = d_machine.dimensions;
    means.resize(d_values);
    for (std::size_t t = 0; t < d_steps; ++t) {
        const std::size_t row = t * (dimensions + 1);
        const float scale = 1 / static_cast<float>(d_moments.at(row, lane));
        for (std::size_t d = 0; d < dimensions; ++d)
            means[t * dimensions + d] = scale * static_cast<float>(d_moments.at(row + 1 + d, lane));
    }
}

void siso::run(span<const float> observations, span<float> llrs)
{
    const std::size_t bits = d_steps * d_machine.soft_bits;
    const std::size_t codewords = llrs.size() / bits;
    lane_array fixed(bits, lanes());
    std::vector<std::int16_t> priors(bits);
    for (std::size_t lane = 0; lane < codewords; ++lane) {
        observe(lane, observations.subspan(lane * d_values, d_values));
        quantise(llrs.subspan(lane * bits, bits), llr_unit, d_limit, priors);
        for (std::size_t i = 0; i < bits; ++i)
            fixed.at(i, lane) = priors[i];
    }
    std::vector<std::int32_t> rows(bits);
    std::iota(rows.begin(), rows.end(), 0);
    run(fixed, rows);
    for (std::size_t i = 0; i < codewords * bits; ++i)
        llrs[i] = static_cast<float>(fixed.at(i % bits, i / bits)) / llr_unit;
}

} // namespace gr::aerocpm
