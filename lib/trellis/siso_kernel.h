// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/layout.h"

#include <string>

namespace gr::aerocpm {

//! Where a recursion finds the three terms of an edge. Each shape of kernel has its own units.
struct edge_terms {
    std::uint32_t state, prior, point;
};

//! A trellis section in the kernels' terms.
struct kernel_section {
    edge_layout<trellis::max_edges> layout;
    std::vector<std::int16_t> points; //!< Q15
    //! The same with each value twice: a load alone can spread 32 bits over a vector, but not 16.
    std::vector<std::uint32_t> doubled;
    //! Likewise, without the points that repeat or oppose another.
    std::vector<std::uint32_t> distinct;
    /*! The edges by the state that they reach, and by the one that they leave, in bytes. Vector 2 i
     * of the points is for distinct point i, and 2 i + 1 for its opposite.
     */
    std::vector<edge_terms> incoming, outgoing;
    //! By group: the bytes to the state that each edge leaves, and to the edge itself.
    std::vector<std::pair<std::uint32_t, std::uint32_t>> grouped;
};

//! One call of a SISO kernel. See siso::run for the arrays.
struct siso_call {
    const trellis* machine;
    const kernel_section* sections;
    std::size_t steps;
    boundary ends;
    //! Normalise by the best state and not by state 0, and keep all above metric_floor.
    bool floored;
    const std::int16_t* corrections; //!< a row, of the Jacobian logarithm; 0 gives max-log
    std::int16_t limit;
    const std::int16_t* observations;
    const std::int16_t* typical; //!< a row: 0.7 of their mean magnitudes
    std::int16_t* llrs;
    const std::int32_t* rows;
    std::int16_t* posteriors;
    std::int16_t* moments;
    const std::int16_t* keep; //!< a row of masks for the priors, or null
    std::uint16_t* forward;   //!< scratch: a row for each state of a window's steps
    //! The backward pass is made after each so many steps, or up to run_in_steps more at the end.
    std::size_t window;
    std::size_t first_saved; //!< the kernel's own
};

//! What a Viterbi search carries from call to call, and where its decisions go.
struct viterbi_call {
    int depth;
    std::size_t words;   //!< of 16 bits, that hold a survivor's latest inputs
    std::int16_t* paths; //!< twice: for each state its metric, then its words
    std::int16_t* inputs;
};

struct siso_kernel {
    void (*run)(const siso_call&);
    //! The same bits in half the time, if all the corrections are zero. It may be `run`.
    void (*run_max_log)(const siso_call&);
    void (*search)(const siso_call&, const viterbi_call&);
    /*! Hard decisions: packs the signs 16 to a row, the first in the top bit. One more row counts
     * the weak bits, whose LLRs are smaller than the threshold.
     */
    void (*decide)(const std::int16_t* llrs,
                   std::size_t count,
                   std::int16_t threshold,
                   std::int16_t* out);
    //! From a column for each lane, column_pitch(rows) apart. `rows` is a multiple of `tile`.
    void (*transpose)(const std::int16_t* columns, std::size_t rows, std::int16_t* out);
    std::size_t lanes;
    int normalise_every; //!< steps between subtractions of state 0's metric
    bool takes_windows;  //!< its metrics are known to settle within run_in_steps
};

//! After so many steps, the metrics hardly depend on those that they started from.
constexpr std::size_t run_in_steps = 48;

//! Fixed-point steps in one unit of log-likelihood.
constexpr float llr_unit = 12;

//! The constant of the kernel's Jacobian approximation, in fixed point.
constexpr std::int16_t jacobian_correction = 7;

//! A lane's values are transposed in runs of this many: 128 bits.
constexpr std::size_t tile = 8;

//! An odd number of cache lines, so that the lanes' columns do not compete for one set.
constexpr std::size_t column_pitch(std::size_t rows) { return ((rows + 31) / 32 | 1U) * 32; }

//! State metrics are unsigned and centred here, so that the sum of two is centred too.
constexpr int metric_centre = 1 << 14;
//! Where a floored kernel holds the hopeless states: 680 units of log-likelihood behind the best.
constexpr int metric_floor = metric_centre / 2;
//! How far behind state 0 the other states start on a path known to start there.
constexpr int start_penalty = 2000;

//! The instruction sets that this CPU offers to the kernels, fastest first.
std::vector<std::string> instruction_sets();

//! The fastest kernel for the trellis on the named instruction set (empty: the best).
siso_kernel
find_siso_kernel(const trellis& machine, const std::string& instruction_set, bool max_log = false);

//! For its `lanes` and `decide`, which depend on the instruction set alone.
inline siso_kernel lane_kernel(const std::string& instruction_set)
{
    trellis one_state;
    one_state.sections.push_back({ { { 0, 0, 0 }, { 0, 1, 0 } }, {} });
    return find_siso_kernel(one_state, instruction_set);
}

} // namespace gr::aerocpm
