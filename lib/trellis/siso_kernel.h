// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/layout.h"

#include <string>

namespace gr::aerocpm {

//! The offsets of an edge's state metric, prior and point correlation. They count vectors in a
//! fixed_shape and bytes in a table_shape.
struct edge_terms {
    std::uint32_t state, prior, point;
};

//! A trellis section, with the tables that the kernels read.
struct kernel_section {
    edge_layout<trellis::max_edges> layout;
    std::vector<std::int16_t> points; //!< The points' coordinates in Q15.
    //! The coordinates, each twice in one word: a load can broadcast 32 bits, but not 16.
    std::vector<std::uint32_t> doubled;
    //! As `doubled`, without the points that equal another point or its negative.
    std::vector<std::uint32_t> distinct;
    //! The edges, sorted by the state that they reach and by the state that they leave. Offsets are
    //! in bytes. Correlation 2 i belongs to distinct point i, and 2 i + 1 to its negative.
    std::vector<edge_terms> incoming, outgoing;
    //! For the edges in order of group: the byte offsets of the starting state and of the edge.
    std::vector<std::pair<std::uint32_t, std::uint32_t>> grouped;
};

//! One call of a SISO kernel. See siso::run for the arrays.
struct siso_call {
    const trellis* machine;
    const kernel_section* sections;
    std::size_t steps;
    boundary ends;
    //! If true, metrics are normalised by the best state instead of state 0, and held above
    //! metric_floor.
    bool floored;
    const std::int16_t* corrections; //!< Each lane's Jacobian constant; 0 gives max-log.
    const std::int16_t* dampings;    //!< Each lane's factor for its extrinsic LLRs, in Q15.
    std::int16_t limit;
    const std::int16_t* observations;
    const std::int16_t* typical; //!< For each lane, 0.7 of its observations' mean magnitude.
    std::int16_t* llrs;
    const std::int32_t* rows;
    std::int16_t* posteriors;
    std::int16_t* moments;
    const std::int16_t* keep;  //!< Each lane's mask for its priors, or null.
    std::uint16_t* forward;    //!< Scratch for a window's alphas, and those after it.
    std::int16_t* end_metrics; //!< For boundary::given; see siso::end_metrics().
    //! The steps in each window. The last window may be up to run_in_steps longer.
    std::size_t window;
    std::size_t first_saved; //!< The current window's first step, which the kernel sets.
};

//! The state that a Viterbi search keeps between calls, and its output.
struct viterbi_call {
    int depth;
    std::size_t words;   //!< The number of 16-bit words that hold a survivor's latest inputs.
    std::int16_t* paths; //!< Two buffers, with each state's metric and then its survivor words.
    std::int16_t* inputs;
};

struct siso_kernel {
    void (*run)(const siso_call&);
    //! Gives the results of `run` in half the time, if all corrections are zero. May equal `run`.
    void (*run_max_log)(const siso_call&);
    void (*search)(const siso_call&, const viterbi_call&);
    //! Makes hard decisions, packed 16 to a row with the first in the top bit. One more row counts
    //! the weak bits, whose LLRs are smaller in magnitude than the threshold.
    void (*decide)(const std::int16_t* llrs,
                   std::size_t count,
                   std::int16_t threshold,
                   std::int16_t* out);
    //! Turns columns, column_pitch(rows) apart, into rows. `rows` is a multiple of `tile`.
    void (*transpose)(const std::int16_t* columns, std::size_t rows, std::int16_t* out);
    //! Copies `count` vectors from the offsets `sources`, to places that lie `pitch` values apart.
    void (*gather_rows)(const std::int16_t* from,
                        const std::int32_t* sources,
                        std::size_t count,
                        std::int16_t* to,
                        std::size_t pitch);
    std::size_t lanes;
    int normalise_every; //!< The number of steps between normalisations of the state metrics.
    bool takes_windows;  //!< True if the metrics are known to settle within run_in_steps.
};

//! After this number of steps, the state metrics hardly depend on their starting values.
constexpr std::size_t run_in_steps = 48;

//! The fixed-point value of one unit of log-likelihood (one nat).
constexpr float llr_unit = 12;

//! The constant of the kernel's Jacobian approximation, in fixed point.
constexpr std::int16_t jacobian_correction = 7;

//! The number of values that are transposed together, which fill 128 bits.
constexpr std::size_t tile = 8;

//! Rounds a column up to an odd number of cache lines, so that columns use different cache sets.
constexpr std::size_t column_pitch(std::size_t rows) { return ((rows + 31) / 32 | 1U) * 32; }

//! State metrics are unsigned and centred on this value, which centres alpha + beta in 16 bits.
constexpr int metric_centre = 1 << 14;
//! The least state metric of a floored kernel: 680 units of log-likelihood behind the best state.
constexpr int metric_floor = metric_centre / 2;
//! The fixed-point penalty on every other state when a path is known to start in state 0.
constexpr int start_penalty = 2000;

//! The instruction sets that this CPU offers to the kernels, fastest first.
std::vector<std::string> instruction_sets();

//! The fastest kernel for the trellis on the named instruction set (empty: the best).
siso_kernel
find_siso_kernel(const trellis& machine, const std::string& instruction_set, bool max_log = false);

//! Returns a kernel to use only for the members that do not depend on the trellis.
inline siso_kernel lane_kernel(const std::string& instruction_set)
{
    trellis one_state;
    one_state.sections.push_back({ { { 0, 0, 0 }, { 0, 1, 0 } }, {} });
    return find_siso_kernel(one_state, instruction_set);
}

} // namespace gr::aerocpm
